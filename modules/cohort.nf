process COHORT {
    label 'process_single'
    tag { id ?: 'study' }

    input:
    tuple val(id), path(study), path(ranking), path(fits)
    path cohort
    stdin
    tuple path('bin/*'), val(digest)

    output:
    tuple val(id), path('scores.pickle'), emit: scores, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    'python3 bin/pycoop_cohort.py'

    stub:
    'touch scores.pickle'
}
