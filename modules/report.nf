// The only process that publishes, so a run that fails leaves earlier results whole.
process REPORT {
    publishDir "${params.outdir}", mode: 'copy', overwrite: true, saveAs: { name -> name == 'versions.yml' ? 'pipeline_info/versions.yml' : name }

    input:
    path 'options.json'
    path 'study.h5ad'
    path parts
    val code

    output:
    path '{report.html,run.json,study.h5ad,versions.yml,*.tsv}', includeInputs: true, emit: results
    path 'models/*.json', emit: models
    stdout emit: log

    script:
    """
    OPENBLAS_NUM_THREADS=${task.cpus} pycoop_report.py options.json --engine ${workflow.nextflow.version}
    """
}
