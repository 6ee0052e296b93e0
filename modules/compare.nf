// One comparison, or many side by side. Each is known by its id, which is empty for a single one.

include { RESAMPLE } from './resample'
include { toFit; toRead; toResample } from './needs'
include { parsed } from './options'
include { REPORT; removeStale } from './publishing'
include { COHORT; PREPARE } from './reading'
include { inputFiles; optionsFile; stamp } from './staging'

workflow SELECT_GENES {
    take:
    jobs // id, options, what reading needs, the input files, an earlier step's pickle, rma.tsv
    common
    code

    main:
    def cohort = inputFiles(common, ['cohort_expr', 'cohort_annot', 'cohort_samples'])
    def cohortFiles = cohort + inputFiles(common, ['layout'])

    PREPARE(jobs.map { id, options, need, files, earlier, _matrix -> [id, need, optionsFile(options, 'prepare')] + files + [earlier] }, code)
    studies = jobs.join(PREPARE.out.study).map { id, options, _need, _files, _earlier, matrix, study, record ->
        [id, [options: options, study: study, record: record, matrix: matrix, size: parsed(record.getText('UTF-8')).subMap(['samples', 'probes'])]]
    }

    COHORT(
        studies.filter { _id, _job -> cohort.any() }.map { id, job ->
            def need = toFit(job.size, job.options).collectEntries { name, value -> [name, name == 'cores' ? 1 : value + toRead(cohort, false)[name]] }
            [id, need, optionsFile(job.options, 'cohort'), job.study] + cohortFiles + [stamp(cohortFiles)]
        },
        code,
    )
    RESAMPLE(
        studies.flatMap { id, job ->
            def (chunks, need) = toResample(job.size, job.options)
            (0..<chunks).collect { chunk -> [id, need, optionsFile(job.options, 'resample'), job.study, chunk, chunks] }
        },
        code,
    )
    resampled = RESAMPLE.out.map { id, chunks, part -> [groupKey(id, chunks), part] }.groupTuple().map { key, parts -> [key.toString(), parts.flatten().sort(false) { part -> part.name }] }
    scored = cohort.any() ? COHORT.out.scores : studies.map { id, _job -> [id, []] }
    REPORT(
        studies.join(resampled).join(scored).map { id, job, parts, scores ->
            [id, toFit(job.size, job.options), optionsFile(job.options, 'report'), job.options.outdir, [job.study, job.record, job.matrix, parts, scores].flatten()]
        },
        code,
    )
    REPORT.out.results.subscribe { outdir, files, models -> removeStale(outdir, [files, models]) }

    emit:
    digests = REPORT.out.digest
    unprepared = PREPARE.out.refusal
    refusals = COHORT.out.refusal
    logs = PREPARE.out.log.mix(COHORT.out.log)
    verdicts = REPORT.out.log
}
