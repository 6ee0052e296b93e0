process PREPARE {
    label 'process_single'
    tag { id ?: 'study' }

    input:
    val id
    path files
    stdin
    tuple path('bin/*'), val(digest)

    output:
    tuple val(id), path('{study.pickle,prepared.pickle,rma.tsv,preprocessed.tsv,no_signature}'), emit: study, optional: true
    path 'digest.*.pickle', emit: skipped, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    'python3 bin/pycoop_prepare.py'

    stub:
    'touch study.pickle prepared.pickle'
}
