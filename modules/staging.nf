// What reaches a task. Users' text goes in files, and is never spliced into a shell command.

include { declared } from './options'

// Named by its content and written once, so that -resume sees the same file.
def jsonFile(content) {
    def json = Class.forName('groovy.json.JsonOutput').toJson(content)
    def target = workflow.workDir.resolve("staged/${json.md5()}.json")
    if (!target.exists() || target.text != json) {
        target.parent.mkdirs()
        target.text = json
    }
    return target
}

def optionsFile(options, step) {
    return jsonFile(options.subMap(declared().steps[step]))
}

// A file, or the files of a folder that pycoop would read: Nextflow does not look inside one.
def filesOf(source) {
    if (!source.isDirectory()) {
        return [source]
    }
    def entries = source.listFiles().findAll { entry -> !entry.name.startsWith('.') }
    def files = entries.findAll { entry -> !entry.isDirectory() } ?: entries.collectMany { folder -> folder.listFiles().toList() }
    return files.findAll { entry -> entry.name =~ /(?i)\.(cel|cdf|pgf|clf|mps)(\.\w+)?$/ } ?: files
}

def stamp(sources) {
    return sources.flatten().collectMany { source -> filesOf(source) }.collect { entry -> "${entry.name} ${entry.size()} ${entry.lastModified()}" }.sort().join(' ').md5()
}

def inputFile(path, outdir) {
    def source = file(path, glob: false)
    if (!source.exists()) {
        error("error: ${path} does not exist. Check the path.")
    }
    if (source.scheme != 'file') {
        return source
    }
    def real = source.toRealPath()
    def results = file(outdir, glob: false)
    if (real.name in declared().results + declared().index && results.exists() && real.parent == results.toRealPath()) {
        error("error: The results would overwrite ${path}. Choose another --outdir.")
    }
    if (real.toString() ==~ /[\w.\/+-]+/) {
        return source
    }
    // Nextflow links and mounts inputs through a shell, and does not quote every character.
    def key = "${real} ${stamp([real])}".md5()
    def copy = workflow.workDir.resolve("staged/${key}")
    filesOf(real).each { entry ->
        def target = real.isDirectory() ? copy.resolve(entry.name) : copy
        if (!target.exists() || target.size() != entry.size()) {
            target.parent.mkdirs()
            entry.toRealPath().copyTo(target)
        }
    }
    return copy
}

def inputFiles(options, names) {
    return names.collect { name ->
        options[name] ? inputFile(options[name], options.outdir) : []
    }
}

def outputOf(command) {
    try {
        def child = command.collect { word -> word.toString() }.execute()
        def text = child.text.trim()
        return child.waitFor() == 0 ? text : ''
    }
    catch (IOException _absent) {
        return ''
    }
}

// Nextflow hashes a task's script, but not the Python package that the script imports.
def codeDigest(image) {
    def parts = []
    projectDir.resolve('pycoop').eachFileRecurse { source ->
        if (source.name ==~ /.*\.(py|pyx|pxi|html|css|js)/) {
            parts.add(source.getText('UTF-8').md5())
        }
    }
    if (workflow.containerEngine in ['docker', 'podman']) {
        parts.add(outputOf([workflow.containerEngine, 'image', 'inspect', '--format', '{{.Id}}', image]))
    }
    else if (image) {
        parts.add("${image} ${new File(image).length()} ${new File(image).lastModified()}".toString())
    }
    else {
        parts.add(outputOf(['python3', projectDir.resolve('bin/pycoop_digest.py')]))
    }
    return parts.sort().join(' ').md5()
}
