process PREPARE {
    input:
    path 'options.json'
    tuple path('expr'), path('annot'), path('samples')
    val code

    output:
    path 'study.h5ad', emit: study, optional: true
    path 'prepare.json', emit: notes, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    """
    if python3 -c 'import pycoop' 2> /dev/null; then
        OPENBLAS_NUM_THREADS=${task.cpus} pycoop_prepare.py options.json
    else
        echo 'pycoop is not installed where the tasks run. Activate its environment (source .venv/bin/activate), or use a container profile.' > refusal.txt
    fi
    """
}
