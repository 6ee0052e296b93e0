// The steps that read users' files. Bad input leaves its one-line cause in refusal.txt.

process RMA {
    ext need: { need }
    // `stamp` stands for the files: a folder's own date changes with anything in it.
    cache 'lenient'

    input:
    tuple val(need), path('options.json'), path('expr'), path('layout'), val(stamp)
    val code

    output:
    path 'read.pickle', emit: read, optional: true
    path 'rma.tsv', emit: matrix, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} rma --cpus ${task.cpus}
    """
}

process READ {
    ext need: { need }

    input:
    tuple val(need), path('options.json'), path('expr'), path('layout'), path('annot'), path('samples'), path('earlier.pickle')
    val code

    output:
    path 'read.pickle', emit: read, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} read
    """
}

process PLAN {
    ext need: { need }

    input:
    tuple val(need), path('options.json'), path('contrasts'), path('earlier.pickle')
    val code

    output:
    path 'plan.json', emit: plan, optional: true
    path 'plan.pickle', emit: overview, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} plan
    """
}

process PREPARE {
    ext need: { need }
    tag { id ?: 'study' }

    input:
    tuple val(id), val(need), path('options.json'), path('expr'), path('layout'), path('annot'), path('samples'), path('earlier.pickle')
    val code

    output:
    tuple val(id), path('study.h5ad'), path('prepare.json'), emit: study, optional: true
    tuple val(id), path('refusal.txt'), emit: refusal, optional: true
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} prepare
    """
}

process COHORT {
    ext need: { need }
    tag { id ?: 'study' }

    input:
    tuple val(id), val(need), path('options.json'), path('study.h5ad'), path('cohort_expr'), path('cohort_annot'), path('cohort_samples'), path('layout'), val(stamp)
    val code

    output:
    tuple val(id), path('cohort.pickle'), emit: scores, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    pycoop_step.py ${workflow.manifest.version} cohort --cpus ${task.cpus} ${id ? '--one-of-many' : ''}
    """
}
