process FIT {
    input:
    path 'options.json'
    path 'study.h5ad'
    val code

    output:
    path 'selection.json'

    script:
    """
    OPENBLAS_NUM_THREADS=${task.cpus} pycoop_fit.py options.json
    """
}
