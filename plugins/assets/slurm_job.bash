# shellcheck shell=bash
# Makes the srun steps of a job get what the job has. This is the Slurm plugin's `job_setup`.

if [[ -z ${prov_slurm_is_set_up-} ]]; then
    prov_slurm_is_set_up=yes

    # A job of an array or a pack is submitted from another folder than its own.
    [[ -z ${SLURM_SUBMIT_DIR-} ]] || SLURM_SUBMIT_DIR=$PWD

    # Where only a login shell finds Slurm, its folder comes last, and so hides no other program.
    if ! hash srun 2>/dev/null; then
        prov_srun=$(bash -lc 'echo; type -P srun' </dev/null 2>/dev/null | tail -n 1)
        [[ $prov_srun != /*/srun ]] || PATH=$PATH:${prov_srun%/*}
    fi
    hash -r
fi

export SLURM_EXPORT_ENV=ALL SRUN_EXPORT_ENV=ALL

# srun would otherwise fill the whole pack with tasks.
if [[ -n ${prov_packed_threads-} ]]; then
    export SLURM_NTASKS=1 SLURM_NPROCS=1 SLURM_CPUS_PER_TASK=$prov_packed_threads SLURM_OVERLAP=1
fi

# Some releases of srun do not take this from the job.
if [[ -n ${SLURM_CPUS_PER_TASK-} ]]; then
    export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK
fi
