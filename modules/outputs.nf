// What a run says, and what it leaves in --outdir besides the published files.

include { declared; parsed; refusal; toJson } from './options'

// Bad input leaves its one-line cause in refusal.txt, and below it the answers that would settle it.
def tell(logs, refusals) {
    logs.filter { text -> text.trim() }.subscribe { text -> log.info(text.trim()) }
    refusals.map { cause -> cause.getText('UTF-8').readLines() }.subscribe { lines -> error(refusal(lines.head(), lines.tail().collect { answer -> parsed(answer) })) }
}

// An earlier run's results would pass for this run's. A user's own file may be called like one of the other kind's.
def removeStale(folder, made) {
    def here = file(folder, glob: false)
    def several = made.any { path -> path.endsWith('index.html') }
    def record = here.resolve(several ? 'run.json' : 'contrasts.tsv')
    def mark = several ? '"format_version"' : 'id\tcase\tcontrol\tverdict\t'
    def names = record.exists() && record.text.take(100).contains(mark) ? declared().results + declared().index : declared()[several ? 'index' : 'results']
    names.findAll { name -> !workflow.stubRun && !made.any { path -> path.endsWith(name) } }.each { name -> here.resolve(name).delete() }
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
