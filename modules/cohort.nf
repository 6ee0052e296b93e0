process COHORT {
    input:
    path 'options.json'
    path 'study.h5ad'
    tuple path('cohort_expr'), path('cohort_annot'), path('cohort_samples')
    val code

    output:
    path 'cohort.json', emit: scores, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    OPENBLAS_NUM_THREADS=1 pycoop_cohort.py options.json
    """
}
