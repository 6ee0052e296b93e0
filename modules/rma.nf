include { checkEngine } from './staging'

process RMA {
    label 'process_low'
    // `stamp` stands for the files: a folder's own date changes with anything in it.
    cache 'lenient'

    input:
    tuple path('expr'), path('layout'), val(stamp)
    stdin
    tuple path('bin/*'), val(digest)

    output:
    path 'scans.pickle', emit: scans, optional: true
    path 'refusal.txt', emit: refusal, optional: true
    stdout emit: log

    script:
    checkEngine(task)
    "python3 bin/pycoop_rma.py --cpus ${task.cpus}"

    stub:
    'touch scans.pickle'
}
