#!/usr/bin/env nextflow

include { SELECT_GENES } from './modules/compare'
include { toRead; toSummarise } from './modules/needs'
include { checkedOptions; declared; helpText; parsed } from './modules/options'
include { INDEX } from './modules/publishing'
include { PLAN; READ; RMA } from './modules/reading'
include { configure; imageOf; keepRunInfo } from './modules/site'
include { codeDigest; inputFiles; jsonFile; optionsFile; stamp } from './modules/staging'

def tell(logs, refusals) {
    logs.filter { text -> text.trim() }.subscribe { text -> log.info(text.trim()) }
    refusals.subscribe { cause -> error("error: ${cause.getText('UTF-8')}") }
}

workflow {
    if (params.help.toString() != 'false') {
        log.info(helpText())
        keepRunInfo(null)
        return
    }
    def options = checkedOptions()
    def files = inputFiles(options, ['expr', 'layout', 'annot', 'samples'])
    def code = codeDigest(imageOf(options))
    def reading = toRead([files[0], files[2], files[3]], options.layout)
    configure(options, code)
    keepRunInfo(options.outdir)

    earlier = channel.of([[]])
    matrix = channel.of([[]])
    if (options.layout) {
        RMA([toSummarise(files[0..1]), optionsFile(options, 'rma')] + files[0..1] + [stamp(files[0..1])], code)
        tell(RMA.out.log, RMA.out.refusal)
        earlier = RMA.out.read.map { read -> [read] }
        matrix = RMA.out.matrix.map { table -> [table] }.ifEmpty([[]])
    }

    if (options.contrasts) {
        def table = options.contrasts in declared().contrasts ? [[]] : inputFiles(options, ['contrasts'])
        READ(earlier.map { read -> [reading, optionsFile(options, 'read')] + files + read }, code)
        PLAN(READ.out.read.map { read -> [reading, optionsFile(options, 'plan')] + table + [read] }, code)
        jobs = PLAN.out.plan.flatMap { plan -> parsed(plan.getText('UTF-8')).contrasts }.combine(READ.out.read).map { contrast, read ->
            [contrast.id, options + contrast + [contrasts: null, outdir: "${options.outdir}/${contrast.id}".toString()], reading, [[], [], [], []], read, []]
        }
        SELECT_GENES(jobs, options, code)
        outcomes = SELECT_GENES.out.digests.map { id, digest -> [(id): parsed(digest.getText('UTF-8'))] }
            .mix(SELECT_GENES.out.unprepared.map { id, cause -> [(id): cause.getText('UTF-8')] })
            .collect()
            .map { all -> jsonFile(all.sum().sort()) }
        INDEX(PLAN.out.overview.combine(outcomes).combine(matrix).map { parts -> [reading, optionsFile(options, 'index'), options.outdir] + parts }, code)
        tell(
            READ.out.log.mix(PLAN.out.log, SELECT_GENES.out.logs, INDEX.out.log.map { text -> text ? "The report is ${options.outdir}/index.html\n${text}" : '' }),
            READ.out.refusal.mix(PLAN.out.refusal, SELECT_GENES.out.refusals, INDEX.out.refusal),
        )
    }
    else {
        SELECT_GENES(earlier.combine(matrix).map { read, table -> ['', options, reading, files, read, table] }, options, code)
        tell(
            SELECT_GENES.out.logs.mix(SELECT_GENES.out.verdicts.map { text -> "The report is ${options.outdir}/report.html\n${text}" }),
            SELECT_GENES.out.refusals.mix(SELECT_GENES.out.unprepared.map { _id, cause -> cause }),
        )
    }
}
