#!/usr/bin/env nextflow

include { checkedOptions; helpText } from './modules/options'
include { codeDigest; inputFiles; optionsFile } from './modules/staging'
include { PREPARE } from './modules/prepare'
include { RANK } from './modules/rank'
include { ENRICH } from './modules/enrich'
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
    // A step gets only the options that it uses, so -resume repeats only what a change affects.
    def reading = [
        'expr', 'annot', 'samples', 'label', 'case', 'control', 'covariates', 'subject',
        'exclude', 'probe_column', 'sample_column', 'gene_column', 'multi_gene', 'log2',
        'normalize', 'test',
    ]
    def fitting = ['test', 'top', 'folds', 'loss', 'rule', 'tuning', 'class_weight', 'seed']
    def validating = fitting + ['methods', 'repeats', 'permutations', 'subsamples']
    def methods = options.methods.tokenize(', ').unique()
    def chunks = Math.min(options.chunks, options.repeats + options.permutations + options.subsamples)
    def code = codeDigest()

    PREPARE(optionsFile(options, reading), inputFiles(options), code)
    PREPARE.out.log.subscribe { text -> log.info(text.trim()) }
    PREPARE.out.refusal.subscribe { cause -> error("error: ${cause.getText('UTF-8')}") }
    study = PREPARE.out.study

    RANK(optionsFile(options, ['test']), study, code)
    ENRICH(optionsFile(options, ['test', 'top']), study, code)
    FIT(optionsFile(options, fitting), study.combine(channel.fromList(methods)), code)
    fits = FIT.out.collect(sort: true)

    shares = study.combine(channel.fromList((0..<chunks).toList()))
    RESAMPLE(optionsFile(options, validating), shares, chunks, fits, code)

    parts = PREPARE.out.notes.mix(RANK.out, ENRICH.out, FIT.out, RESAMPLE.out).collect(sort: true)
    REPORT(optionsFile(options, reading + validating + ['outdir']), study, parts, code)
    REPORT.out.log.subscribe { text ->
        // An earlier run's models of other methods would pass for this run's.
        (['probes', 'lasso', 'group', 'sparse_group', 'coop'] - methods).each { method ->
            file("${options.outdir}/models/${method}.json", glob: false).delete()
        }
        log.info("The report is ${options.outdir}/report.html\n${text.trim()}")
    }
}
