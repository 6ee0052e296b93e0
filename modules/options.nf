// Checks the options against nextflow_schema.json, before any task is queued.

// Groovy's JSON classes go by name, since the stand-alone strict parser does not have them.
def parsed(source) {
    return ('groovy.json.JsonSlurperClassic' as Class).getConstructor().newInstance().parseText(source instanceof CharSequence ? source : source.getText('UTF-8'))
}

def toJson(content) {
    return ('groovy.json.JsonOutput' as Class).toJson(content)
}

def known() {
    return parsed(moduleDir.resolve('../nextflow_schema.json'))['$defs'].values().collectEntries { section -> section['properties'] }
}

// What Python declares: the help, each step's options, and the names of the result files.
def declared() {
    return parsed(moduleDir.resolve('declared.json'))
}

def helpText() {
    return declared().help.join('\n')
}

// Users' text reaches a task as JSON on its standard input, never in its shell.
def stdinOf(options) {
    return declared().steps.collectEntries { step, names -> [step, toJson(options.subMap(names))] }
}

// Releases before 26.04 turn `--case 01` into 1 and `--case TRUE` into true. YAML turns no into false.
def asTyped(name, about, value) {
    def words = (workflow.commandLine ?: '').tokenize(' =\'') + ['']
    def typed = words.contains('--' + name) ? words[words.lastIndexOf('--' + name) + 1] : null
    if (value.toString() == 'true' && typed != null && !typed.equalsIgnoreCase('true')) {
        error("error: --${name} has no value. Write one that starts with a dash as --${name}=-/-")
    }
    if (value instanceof Boolean) {
        return about['enum']?.contains('no') ? (value ? 'yes' : 'no') : typed ?: value.toString()
    }
    return value instanceof Number && typed?.isNumber() && typed.toDouble() == value.toDouble() ? typed : value.toString()
}

// The run's own command, with the options that settle a stop. The engine keeps no quotes, so
// every option is written anew.
def commandWith(answer) {
    def typed = params.findAll { name, _value -> workflow.commandLine =~ ('\\s--\\Q' + name + '\\E[ =]') }
    def options = typed.collectEntries { name, value -> [name, asTyped(name, known()[name] ?: [:], value)] } + answer
    def words = options.findAll { _name, value -> value != null }.collect { name, value ->
        "--${name}${value.startsWith('-') ? '=' : ' '}${value ==~ /[\w@%+=:,.\/-]+/ ? value : "'" + value.replace("'", "'\\''") + "'"}"
    }
    return ([workflow.commandLine.replaceAll(/\s--\w.*?(?=\s--?[a-zA-Z][\w.-]*(\s|=|$)|$)/, '')] + words).join(' ')
}

def checkedValue(name, about, value) {
    def text = asTyped(name, about, value)
    if (about.pattern && !text.matches(about.pattern) || about['enum'] && !about['enum'].contains(text)
        || about.type == 'integer' && !(text.isBigInteger() && text.toBigInteger() >= about.minimum)
        || about.type == 'number' && !(text.isNumber() && text.toDouble() >= about.minimum && text.toDouble() < about.exclusiveMaximum)) {
        error("error: --${name} ${about.errorMessage}; got '${text}'.")
    }
    return about.type == 'integer' ? text.toBigInteger() : text
}

def checkedOptions(given) {
    def options = known().collectEntries { name, about ->
        [name, given.containsKey(name) && given[name] != null ? checkedValue(name, about, given[name]) : about['default']]
    }
    return options.expr ? options : error('error: --expr is required: give the expression matrix. See --help.')
}

def editDistance(a, b) {
    def last = a.toList().inject((0..b.size()).toList()) { above, letter ->
        (0..<b.size()).inject([above[0] + 1]) { row, j -> row + [[row[j] + 1, above[j + 1] + 1, above[j] + (b[j] == letter ? 0 : 1)].min()] }
    }
    return last[-1]
}

// A site's configuration may take params of its own, also in files that it includes. Under one, an
// unknown name is refused only if it is all but one of ours.
def checkSpelling(given) {
    def ours = known().keySet()
    def site = workflow.configFiles.findAll { config -> config != projectDir.resolve('nextflow.config') }
    def typed = (workflow.commandLine ?: '').toLowerCase().replaceAll(/(?<=\w)-/, '').tokenize(' =\'')
    given.keySet().findAll { name -> !(name in ours) && ('-paramsfile' in typed || '--' + name.toLowerCase() in typed) }.each { name ->
        def nearest = ours.min { option -> editDistance(name.toLowerCase(), option) }
        def distance = editDistance(name.toLowerCase(), nearest)
        def ofSite = site.any { config -> config.text =~ ('(?m)(params\\.|^\\s*)\\Q' + name + '\\E\\b') }
        if (!site || distance <= (name.size() > 5 ? 2 : 1) && !ofSite) {
            error("error: Unknown option --${name}. ${distance <= name.size().intdiv(2) + 1 ? "Did you mean --${nearest}?" : 'See --help.'}")
        }
        log.info("--${name} is no option of pycoop, and is left to your configuration.")
    }
}
