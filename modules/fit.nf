process FIT {
    label 'process_single'
    tag { id ?: 'study' }

    input:
    tuple val(id), path(study), path(groups)
    stdin
    tuple path('bin/*'), val(digest)

    output:
    tuple val(id), path('fits.pickle'), emit: fits
    tuple val(id), path('seconds.json'), emit: seconds

    script:
    'python3 bin/pycoop_fit.py'

    stub:
    'touch fits.pickle; echo {} > seconds.json'
}
