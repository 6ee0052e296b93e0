// What a run says, and what it leaves in --outdir besides the published files.

include { commandWith; declared; parsed } from './options'

// Bad input leaves its one-line cause in refusal.txt, and below it the answers that would settle it.
def tell(logs, refusals) {
    logs.filter { text -> text.trim() }.subscribe { text -> log.info(text.trim()) }
    refusals.map { refusal -> refusal.getText('UTF-8').readLines() }.subscribe { lines ->
        def answers = workflow.projectDir == moduleDir.parent ? lines.tail() : [] // else another pipeline gave the options
        error((["error: ${lines.head()}"] + answers.collect { answer -> commandWith(parsed(answer)) }).join('\n'))
    }
}

// An earlier run's models and tables would pass for this run's.
def removeStale(folder, made) {
    declared().results.findAll { name -> !workflow.stubRun && !made.any { path -> path.endsWith(name) } }.each { name ->
        file("${folder}/${name}", glob: false).delete()
    }
}

// Nextflow opens its trace before anything is checked. The open file takes the last trace's place
// once data flows, which it never does in a preview or after a refused option.
def keepTrace(outdirs) {
    outdirs.map { outdir -> file("${outdir}/pipeline_info/.trace.txt", glob: false) }
        .filter { trace -> trace.exists() }
        .subscribe { trace -> trace.moveTo(trace.resolveSibling('trace.txt')) }
}
