process ENRICH {
    label 'process_single'
    tag { id ?: 'study' }

    input:
    tuple val(id), path(study), path(ranking)
    stdin
    tuple path('bin/*'), val(digest)

    output:
    tuple val(id), path('groups.pickle'), emit: groups

    script:
    'python3 bin/pycoop_enrich.py'

    stub:
    'touch groups.pickle'
}
