process RANK {
    input:
    path 'options.json'
    path 'study.h5ad'
    val code

    output:
    path 'ranking.tsv'

    script:
    """
    OPENBLAS_NUM_THREADS=${task.cpus} pycoop_rank.py options.json
    """
}
