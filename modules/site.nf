// Applies the options that say where and how tasks run, once every configuration file is read.

def settings() {
    return Class.forName('nextflow.Global').session.config
}

// The image of every task, or null. Tasks never fall back to the host.
def imageOf(options) {
    def configured = settings().process?.container
    def named = configured instanceof CharSequence ? configured.toString() : null
    if (named && options.container && named != options.container) {
        error("error: Two images are named: ${options.container} by --container, and ${named} by -with-ENGINE or process.container. Keep one.")
    }
    def image = named ?: (configured ? options.container : null)
    // These executors start containers themselves, so no engine is set.
    def builtIn = settings().process?.executor?.toString() =~ /batch|k8s|lifesciences|tes|nomad|float/
    if ((workflow.containerEngine || builtIn || options.container) && !image) {
        error('error: Name the image with --container. docs/clusters.md says how to build one.')
    }
    if (options.container && !workflow.containerEngine && !builtIn) {
        error('error: --container needs -profile docker, podman, singularity or apptainer. Before Nextflow 23.04, use singularity for Apptainer.')
    }
    return workflow.containerEngine || builtIn ? image : null
}

// conda installs pycoop from beside its file, and must be able to write there.
def condaFile(code) {
    def copy = workflow.workDir.resolve("staged/source-${code}")
    def target = copy.resolve('containers/environment.yml')
    if (!target.exists()) {
        def sources = ['LICENSE', 'MANIFEST.in', 'README.md', 'pyproject.toml', 'setup.py'].collect { name -> projectDir.resolve(name) }
        ['assets', 'pycoop'].each { name -> projectDir.resolve(name).eachFileRecurse { source -> sources.add(source) } }
        sources.findAll { source -> !source.isDirectory() && !(source.name ==~ /.*\.(so|pyc)/) }.each { source ->
            def to = copy.resolve(projectDir.relativize(source).toString())
            to.parent.mkdirs()
            to.bytes = source.bytes
        }
        target.parent.mkdirs()
        // Nextflow names an environment by its file's text, so new code gets a new one.
        target.text = "# ${code}\n" + projectDir.resolve('containers/environment.yml').text
    }
    return target.toString()
}

// Old and strict parsers have no names in common for the classes of sizes and durations.
def maxSeconds(options) {
    return (options.max_time ?: '240.h').asType(1.h.getClass()).toSeconds()
}

def configure(options, code) {
    def here = Math.min(options.max_cpus ?: Integer.MAX_VALUE, Runtime.getRuntime().availableProcessors())
    def values = options.subMap(['container', 'queue', 'account']) + [
        local_cores: Math.min(here, 8),
        job_cores: Math.min(options.max_cpus ?: 2, 2),
        megabytes: (options.max_memory ?: '128.GB').asType(1.GB.getClass()).toMega(),
        seconds: maxSeconds(options),
        conda: settings().conda?.enabled ? condaFile(code) : null,
    ]
    values.findAll { _name, value -> value != null }.each { name, value -> System.setProperty("pycoop.${name}", value.toString()) }
    if (options.max_cpus) {
        def executor = settings().executor
        settings().executor = (executor instanceof Map ? executor : executor ? [name: executor] : [:]) + [cpus: here]
    }
}

// Nextflow finishes the trace and the timeline after the workflow's own handlers have run.
def keepRunInfo(outdir) {
    def made = launchDir.resolve(".nextflow/pycoop-${ProcessHandle.current().pid()}")
    def target = outdir ? file("${outdir}/pipeline_info", glob: false) : null
    def move = { ->
        try {
            if (made.exists() && target?.mkdirs()) {
                made.listFiles().each { entry -> entry.copyTo(target.resolve(entry.name)) }
            }
            made.deleteDir()
        }
        catch (Exception _failure) {
            System.err.println("The trace and the timeline stay in ${made}.")
        }
    }
    Runtime.getRuntime().addShutdownHook(new Thread(move))
}
