// Every chunk fits the final models, whose lambdas it needs: that costs less than a task would.
process RESAMPLE {
    ext need: { need }
    tag { "${id} ${chunk + 1} of ${chunks}".trim() }

    input:
    tuple val(id), val(need), path('options.json'), path('study.h5ad'), val(chunk), val(chunks)
    val code

    output:
    tuple val(id), val(chunks), path("{selection,resamples.${chunk}}.pickle")

    script:
    """
    pycoop_step.py ${workflow.manifest.version} resample --cpus ${task.cpus} --chunk ${chunk} --chunks ${chunks}
    """
}
