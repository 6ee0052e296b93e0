#!/usr/bin/env nextflow

include { checkedOptions; declared; helpText } from './modules/options'
include { codeDigest; inputFiles; optionsFile } from './modules/staging'
include { PREPARE } from './modules/prepare'
include { COHORT } from './modules/cohort'
include { FIT } from './modules/fit'
include { RESAMPLE } from './modules/resample'
include { REPORT } from './modules/report'

workflow {
    if (params.help.toString() != 'false') {
        log.info(helpText())
    }
    else {
        SELECT_GENES(checkedOptions())
    }
}

workflow SELECT_GENES {
    take:
    options

    main:
    def chunks = Math.max(1, Math.min(options.chunks, options.repeats + options.permutations + options.subsamples))
    def code = codeDigest()
    def cohort = inputFiles(options, ['cohort_expr', 'cohort_annot', 'cohort_samples'])

    PREPARE(optionsFile(options, 'prepare'), inputFiles(options, ['expr', 'annot', 'samples']), code)
    study = PREPARE.out.study
    COHORT(optionsFile(options, 'cohort'), study.filter { _file -> cohort.any() }, cohort, code)
    PREPARE.out.log.mix(COHORT.out.log).subscribe { text -> log.info(text.trim()) }
    PREPARE.out.refusal.mix(COHORT.out.refusal).subscribe { cause -> error("error: ${cause.getText('UTF-8')}") }

    FIT(optionsFile(options, 'fit'), study, code)
    RESAMPLE(optionsFile(options, 'resample'), study.combine(channel.fromList((0..<chunks).toList())), chunks, FIT.out, code)

    parts = PREPARE.out.notes.mix(COHORT.out.scores, FIT.out, RESAMPLE.out).collect(sort: true)
    REPORT(optionsFile(options, 'report'), study, parts, code)
    REPORT.out.results.mix(REPORT.out.models).flatten().collect().subscribe { made ->
        // An earlier run's models and tables would pass for this run's.
        declared().results.findAll { name -> !made.any { path -> path.endsWith(name) } }.each { name ->
            file("${options.outdir}/${name}", glob: false).delete()
        }
    }
    REPORT.out.log.subscribe { text -> log.info("The report is ${options.outdir}/report.html\n${text.trim()}") }
}
