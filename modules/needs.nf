// What each task asks for. The times are five times those of benchmarks/pipeline.py, and ten
// minutes more, since a cluster's nodes and disks can be slow.

include { filesOf } from './staging'
include { maxSeconds } from './site'

def need(seconds, megabytes, cores) {
    return [
        minutes: 10 + 5 * Math.round(seconds / 60 as double),
        megabytes: 1024 + 512 * Math.round(megabytes / 512 as double),
        cores: cores,
    ]
}

// Packed text and workbooks take several times their size.
def megabytesOf(sources) {
    def sizes = sources.flatten().collectMany { source -> filesOf(source) }.collect { entry ->
        entry.size() / 1e6 * (entry.name =~ /(?i)\.(t?gz|bz2|xz|zip|tar)$/ ? 3 : entry.name =~ /(?i)\.(xlsx?|ods)$/ ? 12 : 1)
    }
    return sizes.sum() ?: 0
}

def toSummarise(sources) {
    def size = megabytesOf(sources)
    return need(size / 20, Math.min(size as double, 1000) + size / 2, 2)
}

// RMA's matrix is a small part of its CEL files.
def toRead(sources, fromScans) {
    def size = megabytesOf(sources) / (fromScans ? 20 : 1)
    return need(size / 10, 6 * size, 1)
}

// Seconds of one core for a path, and for ranking one set of samples.
def costs(study, options) {
    def values = study.samples * study.probes
    return [
        path: 0.005 * Math.pow(study.samples / 80 as double, 1.5) * Math.max(options.top / 200 as double, 1),
        ranking: values * (options.normalize == 'quantile' ? 1e-7 : 5e-9),
        megabytes: 6 * 8 * values / 1e6,
    ]
}

def methodCount(options) {
    return options.methods.tokenize(', ').unique().size()
}

def fitSeconds(cost, options) {
    return methodCount(options) * (2 * options.folds + 1) * cost.path + 10 * cost.ranking
}

def toFit(study, options) {
    def cost = costs(study, options)
    return need(fitSeconds(cost, options), cost.megabytes, 1)
}

// The number of chunks, and what each needs. A chunk takes ten minutes, or a tenth of --max_time.
def toResample(study, options) {
    def cost = costs(study, options)
    def nested = options.repeats * options.folds
    def count = nested + options.permutations + options.subsamples
    def paths = nested * (options.folds + 1) * methodCount(options) + options.permutations * options.folds + options.subsamples
    def seconds = (paths * cost.path + count * cost.ranking) / Math.min(options.max_cpus ?: 2, 2)
    def wanted = options.chunks ?: Math.ceil(seconds / Math.min(600, maxSeconds(options) / 10 as double) as double)
    def chunks = Math.max(1, Math.min(wanted as long, count as long)) as int
    return [chunks, need(seconds / chunks + fitSeconds(cost, options), cost.megabytes, 2)]
}
