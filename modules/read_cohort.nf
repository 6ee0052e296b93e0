process READ_COHORT {
    label 'process_single'

    input:
    tuple path('cohort_expr'), path('layout'), path('cohort_annot'), path('cohort_platform'), path('cohort_samples'), val(stamp)
    path files
    stdin
    tuple path('bin/*'), val(digest)

    output:
    path 'cohort.pickle', emit: cohort, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    'python3 bin/pycoop_read_cohort.py'

    stub:
    'touch cohort.pickle'
}
