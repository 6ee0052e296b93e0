// Checks the command line against nextflow_schema.json, before any task is queued.

def parsed(text) {
    // Loaded by name, since the stand-alone strict parser does not know Groovy's JSON classes.
    return Class.forName('groovy.json.JsonSlurper').getConstructor().newInstance().parseText(text)
}

def schemaSections() {
    return parsed(projectDir.resolve('nextflow_schema.json').text).definitions
}

// Each step's options, and the names of the result files.
def declared() {
    return parsed(projectDir.resolve('modules/declared.json').text)
}

def helpText() {
    def sections = schemaSections().values().collect { section ->
        def lines = section['properties'].collect { name, about ->
            def choices = about['enum'] ? " One of ${about['enum'].join(', ')}." : ''
            def usual = about['default'] ? " Default: ${about['default']}." : ''
            "  --${name.padRight(16)}${about.description}${choices}${usual}"
        }
        "${section.title}\n${lines.join('\n')}"
    }
    return ([
        'Usage: nextflow run main.nf --expr matrix.tsv --annot probes.tsv [options]',
        'Write a value that starts with a dash as --case=-/-',
        'Profiles, which combine: -profile docker, podman, singularity, apptainer, conda, slurm, test',
    ] + sections).join('\n\n')
}

def editDistance(a, b) {
    def last = a.toList().inject((0..b.size()).toList()) { above, letter ->
        (0..<b.size()).inject([above[0] + 1]) { row, j ->
            row + [[row[j] + 1, above[j + 1] + 1, above[j] + (b[j] == letter ? 0 : 1)].min()]
        }
    }
    return last[-1]
}

def commandWords() {
    return (workflow.commandLine ?: System.getProperty('sun.java.command', '')).tokenize(' =\'')
}

// Releases before 26.04 turn `--case 01` into 1 and `--case TRUE` into true. YAML turns no into false.
def asTyped(name, about, value) {
    if (value instanceof Boolean && about['enum']?.contains('no')) {
        return value ? 'yes' : 'no'
    }
    def words = commandWords()
    def place = words.lastIndexOf('--' + name)
    def typed = place >= 0 && place + 1 < words.size() ? words[place + 1] : ''
    if (place >= 0 && value.toString() == 'true' && !typed.equalsIgnoreCase('true') && name != 'help') {
        error("error: --${name} has no value. Write one that starts with a dash as --${name}=-/-")
    }
    def same = typed.isNumber() || typed.equalsIgnoreCase(value.toString())
    return value instanceof CharSequence || !same ? value.toString() : typed
}

// A site's configuration has params of its own, and the user may set those too.
def isMistyped(name) {
    def words = commandWords()
    def place = words.lastIndexOf('-params-file')
    def list = place < 0 ? null : file(words[place + 1], glob: false)
    def quoted = '\\Q' + name + '\\E'
    def listed = list?.exists() && list.text =~ ('(?m)(^|[{,\\s"\'])' + quoted + '["\']?\\s*:')
    def ofSite = workflow.configFiles.any { config ->
        config != projectDir.resolve('nextflow.config') && config.text =~ ('params\\.' + quoted + '\\b|(?m)^\\s*' + quoted + '\\s*=')
    }
    return (words.contains('--' + name) || listed) && !ofSite
}

def checkedValue(name, about, value) {
    def text = asTyped(name, about, value)
    if (about.type == 'integer') {
        if (!text.isBigInteger() || text.toBigInteger() < about.minimum) {
            error("error: --${name} must be a whole number, ${about.minimum} or more; got '${text}'.")
        }
        return text.isInteger() ? text.toInteger() : text.toBigInteger()
    }
    if (about.type == 'number' && !(text.isNumber() && text.toBigDecimal() >= 0 && text.toBigDecimal() < 1)) {
        error("error: --${name} must be a number from 0 to below 1; got '${text}'.")
    }
    if (about['enum'] && !about['enum'].contains(text)) {
        error("error: --${name} must be one of ${about['enum'].join(', ')}; got '${text}'.")
    }
    if (about.pattern && !text.matches(about.pattern)) {
        error("error: --${name} cannot be '${text}'. ${about.description}")
    }
    return text
}

def checkedOptions() {
    def known = schemaSections().values().collectEntries { section -> section['properties'] }
    params.keySet().findAll { name -> !known.containsKey(name) && isMistyped(name) }.each { name ->
        def nearest = known.keySet().min { option -> editDistance(name.toLowerCase(), option) }
        def near = editDistance(name.toLowerCase(), nearest) <= name.size().intdiv(2) + 1
        error("error: Unknown option --${name}. ${near ? "Did you mean --${nearest}?" : 'See --help.'}")
    }
    def options = known.collectEntries { name, about ->
        [name, !params.containsKey(name) || params[name] == null ? null : checkedValue(name, about, params[name])]
    }
    if (!options.expr) {
        error('error: --expr is required: give the expression matrix. See --help.')
    }
    return options
}
