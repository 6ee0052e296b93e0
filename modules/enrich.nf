process ENRICH {
    input:
    path 'options.json'
    path 'study.h5ad'
    val code

    output:
    path 'groups.tsv'

    script:
    """
    OPENBLAS_NUM_THREADS=${task.cpus} pycoop_enrich.py options.json
    """
}
