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

def isIncluded() {
    return workflow.projectDir.toRealPath() != moduleDir.resolve('..').toRealPath()
}

// Its text. In an operator, the engine would lose the message of an error that an included function raises.
def refusal(cause, answers) {
    return (["error: ${cause}"] + (isIncluded() ? [] : answers.collect { answer -> commandWith(answer) })).join('\n')
}

def checkedValue(name, about, value) {
    def text = asTyped(name, about, value)
    if (about.pattern && !text.matches(about.pattern) || about['enum'] && !about['enum'].contains(text)
        || about.type == 'integer' && !(text.isBigInteger() && text.toBigInteger() >= about.minimum)
        || about.type == 'number' && !(text.isNumber() && text.toDouble() >= about.minimum && text.toDouble() < about.exclusiveMaximum)) {
        error(refusal("--${name} ${about.errorMessage}; got '${text}'.", (about['enum'] ?: []).collect { choice -> [(name): choice] }))
    }
    return about.type == 'integer' ? text.toBigInteger() : text
}

def checkedOptions(given) {
    if (!(given instanceof Map) || given.subMap(known().keySet()).any { _name, value -> value?.getClass()?.name =~ /Dataflow|Channel/ }) {
        error('error: SELECT_GENES takes a map of plain values, and no channel: it checks its options before any task runs.')
    }
    checkSpelling(given)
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

// With the text of the files that it includes by a plain path.
def configText(config) {
    def included = config.text.findAll(/(?m)^\s*includeConfig\W+?['"]([^'"$]+)/) { _whole, path -> config.resolveSibling(path) }
    return config.text + included.findAll { path -> path.isFile() }.collect { path -> configText(path) }.join('\n')
}

// A site's configuration, or a pipeline that includes this one, may have params of its own. An unknown
// name is then refused only if it is all but one of ours.
def checkSpelling(given) {
    def ours = known().keySet()
    def site = workflow.configFiles.findAll { config -> config != projectDir.resolve('nextflow.config') }
    def paramsFile = (workflow.commandLine ?: '').find(/(?<=-params-file )\S+/)
    def filed = paramsFile && file(paramsFile).isFile() ? file(paramsFile).text.findAll(/[\w-]+(?=["']?\s*:)/) : []
    def typed = ((workflow.commandLine ?: '').findAll(/(?<=\s--)[\w-]+/) + filed).collect { name -> name.toLowerCase().replace('-', '') }
    given.keySet().findAll { name -> !(name in ours) && (isIncluded() || name.toLowerCase().replace('-', '') in typed) }.each { name ->
        def nearest = name == 'cpus' ? 'max_cpus' : ours.min { option -> editDistance(name.toLowerCase(), option) }
        def distance = name == 'cpus' ? 0 : editDistance(name.toLowerCase(), nearest)
        def ofSite = site.any { config -> configText(config) =~ ('(?m)(params\\.|^\\s*)\\Q' + name + '\\E\\b') }
        if (!ofSite && (!site && !isIncluded() || distance <= (name.size() > 5 ? 2 : 1))) {
            def near = distance <= name.size().intdiv(2) + 1
            def answers = near ? [[(name): null, (nearest): asTyped(name, [:], given[name])]] : []
            error(refusal("Unknown option --${name}. ${near ? "Did you mean --${nearest}?" : 'See --help.'}", answers))
        }
        if (!ofSite && !isIncluded()) {
            log.warn("--${name} is no option of pycoop, and is left to your configuration.")
        }
    }
}
