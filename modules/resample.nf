process RESAMPLE {
    tag "${chunk + 1} of ${chunks}"

    input:
    path 'options.json'
    tuple path('study.h5ad'), val(chunk)
    val chunks
    path 'selection.json'
    val code

    output:
    path "resamples.${chunk}.json"

    script:
    // The task's cores run resamples side by side, each on one BLAS thread.
    """
    OPENBLAS_NUM_THREADS=1 pycoop_resample.py options.json --cpus ${task.cpus} --chunk ${chunk} --chunks ${chunks}
    """
}
