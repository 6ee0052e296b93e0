process FIT {
    tag "${method}"

    input:
    path 'options.json'
    tuple path('study.h5ad'), val(method)
    val code

    output:
    path "fit.${method}"

    script:
    """
    OPENBLAS_NUM_THREADS=${task.cpus} pycoop_fit.py options.json --method ${method}
    """
}
