process RANK {
    label 'process_single'
    tag { id ?: 'study' }

    input:
    tuple val(id), path(study)
    stdin
    tuple path('bin/*'), val(digest)

    output:
    tuple val(id), path('ranking.pickle'), emit: ranking

    script:
    'python3 bin/pycoop_rank.py'

    stub:
    'touch ranking.pickle'
}
