// What a run says, and what it leaves in --outdir besides the published files.

include { declared; parsed; refusal; toJson } from './options'

// Bad input leaves its one-line cause in refusal.txt, and below it the answers that would settle it.
def tell(logs, refusals) {
    logs.filter { text -> text.trim() }.subscribe { text -> log.info(text.trim()) }
    refusals.map { cause -> cause.getText('UTF-8').readLines() }.subscribe { lines -> error(refusal(lines.head(), lines.tail().collect { answer -> parsed(answer) })) }
}

// What earlier runs may have written there. A user's own file may be called like a result, so a run is known by its record's content.
def resultsIn(folder) {
    def records = [['run.json', '"format_version"', declared().results], ['contrasts.tsv', 'id\tcase\tcontrol\tverdict\t', declared().index]]
    return records.collectMany { name, mark, names ->
        def record = folder.resolve(name)
        record.isFile() && record.text.take(100).contains(mark) ? names.collect { result -> folder.resolve(result) } : []
    }
}

// An earlier run's results would pass for this run's. They are listed once the comparisons are planned, before any is published.
def removeStale(comparisons, published, outdir) {
    comparisons.flatMap { id, _own -> ['', id] }.unique()
        .map { id -> [id, workflow.stubRun ? [] : resultsIn(file("${outdir}/${id}", glob: false))] }
        .join(published)
        .flatMap { _id, earlier, made -> earlier.findAll { path -> !made.any { result -> result.endsWith(path.name) } } }
        .subscribe { path -> path.delete() }
}

// Each comparison's id and options, unless its folder has another comparison.
def comparisonsOf(plans, outdir) {
    return plans.flatMap { plan -> parsed(plan).collect { id, own -> [id, own] } }.map { id, own ->
        def record = file("${outdir}/${id}/run.json", glob: false)
        def names = ['label', 'case', 'control']
        if (id && !own.contrast?.is_named && record.exists() && !"${parsed(record).options.subMap(names)}".equalsIgnoreCase("${own.subMap(names)}")) {
            error("error: ${record.parent} has the results of another comparison. Move that folder, or choose another --outdir.")
        }
        [id, toJson(own)]
    }
}

// Nextflow opens its trace before anything is checked. The open file takes the last trace's place
// once data flows, which it never does in a preview or after a refused option.
def keepTrace(outdirs) {
    outdirs.map { outdir -> file("${outdir}/pipeline_info/.trace.txt", glob: false) }
        .filter { trace -> trace.exists() }
        .subscribe { trace -> trace.moveTo(trace.resolveSibling('trace.txt')) }
}
