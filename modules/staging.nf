// What reaches a task. Users' text goes in files, and is never spliced into a shell command.

include { declared } from './options'

// Named by its content and written once, so that -resume sees the same file.
def optionsFile(options, step) {
    def json = Class.forName('groovy.json.JsonOutput').toJson(options.subMap(declared().steps[step]))
    def target = workflow.workDir.resolve("staged/${json.md5()}.json")
    if (!target.exists() || target.text != json) {
        target.parent.mkdirs()
        target.text = json
    }
    return target
}

def inputFile(path, outdir) {
    def source = file(path, glob: false)
    if (!source.exists()) {
        error("error: ${path} does not exist. Check the path.")
    }
    if (source.isDirectory()) {
        error("error: ${path} is a folder. Give the path of a file.")
    }
    if (source.scheme != 'file') {
        return source
    }
    def real = source.toRealPath()
    def results = file(outdir, glob: false)
    if (real.name in declared().results && results.exists() && real.parent == results.toRealPath()) {
        error("error: The results would overwrite ${path}. Choose another --outdir.")
    }
    if (real.toString() ==~ /[\w.\/+-]+/) {
        return source
    }
    // Nextflow links and mounts inputs through a shell, and does not quote every character.
    def key = "${real} ${real.size()} ${real.lastModified()}".md5()
    def copy = workflow.workDir.resolve("staged/${key}")
    if (!copy.exists() || copy.size() != real.size()) {
        copy.parent.mkdirs()
        real.copyTo(copy)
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
def codeDigest() {
    def parts = []
    projectDir.resolve('pycoop').eachFileRecurse { source ->
        if (source.name ==~ /.*\.(py|pyx|pxi|html|css|js)/) {
            parts.add(source.getText('UTF-8').md5())
        }
    }
    if (workflow.containerEngine in ['docker', 'podman']) {
        parts.add(outputOf([workflow.containerEngine, 'image', 'inspect', '--format', '{{.Id}}', params.container]))
    }
    else if (workflow.containerEngine) {
        def image = new File(params.container.toString())
        parts.add("${image.length()} ${image.lastModified()}".toString())
    }
    else {
        parts.add(outputOf(['python3', projectDir.resolve('bin/pycoop_digest.py')]))
    }
    return parts.sort().join(' ').md5()
}
