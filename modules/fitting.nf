process FIT {
    ext need: { need }
    tag { id ?: 'study' }

    input:
    tuple val(id), val(need), path('options.json'), path('study.h5ad')
    val code

    output:
    tuple val(id), path('selection.json')

    script:
    """
    pycoop_step.py ${workflow.manifest.version} fit
    """
}

process RESAMPLE {
    ext need: { need }
    tag { "${id} ${chunk + 1} of ${chunks}".trim() }

    input:
    tuple val(id), val(need), path('options.json'), path('study.h5ad'), path('selection.json'), val(chunk), val(chunks)
    val code

    output:
    tuple val(id), val(chunks), path("resamples.${chunk}.json")

    script:
    """
    pycoop_step.py ${workflow.manifest.version} resample --cpus ${task.cpus} --chunk ${chunk} --chunks ${chunks}
    """
}
