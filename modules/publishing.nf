// Only these publish, so a run that fails leaves earlier results whole.

include { declared } from './options'

process REPORT {
    ext need: { need }
    tag { id ?: 'study' }
    publishDir(path: { outdir }, mode: 'copy', overwrite: true, failOnError: true, saveAs: { name -> name == 'digest.json' ? null : name == 'versions.yml' ? 'pipeline_info/versions.yml' : name })

    input:
    tuple val(id), val(need), path('options.json'), val(outdir), path(parts)
    val code

    output:
    tuple val(outdir), path('{report.html,run.json,study.h5ad,versions.yml,*.tsv}', includeInputs: true), path('models/*.json'), emit: results
    tuple val(id), path('digest.json'), emit: digest
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} report --engine ${workflow.nextflow.version}
    """
}

process INDEX {
    ext need: { need }
    publishDir(path: { outdir }, mode: 'copy', overwrite: true, failOnError: true, saveAs: { name -> name == 'refusal.txt' ? null : name })

    input:
    tuple val(need), path('options.json'), val(outdir), path('plan.pickle'), path('outcomes.json'), path(matrix)
    val code

    output:
    path '{index.html,*.tsv}', includeInputs: true, emit: results, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} index
    """
}

// An earlier run's models and tables would pass for this run's.
def removeStale(outdir, made) {
    declared().results.findAll { name -> !made.flatten().any { path -> path.endsWith(name) } }.each { name ->
        file("${outdir}/${name}", glob: false).delete()
    }
}
