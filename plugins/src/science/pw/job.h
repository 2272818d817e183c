/* What the calculation plugin for pw.x and its parser agree on. */
#ifndef PROV__SCIENCE_PW_JOB_H
#define PROV__SCIENCE_PW_JOB_H

/* In the job's folder. */
#define PROV__PW_INPUT         "pw.in"
#define PROV__PW_OUTPUT        "pw.out"
#define PROV__PW_CRASH_FILE    "CRASH" /* has the errors of all MPI processes */
#define PROV__PW_PSEUDO_FOLDER "pseudo"
#define PROV__PW_DATA_FOLDER   "out"

/* The exit statuses. */
enum {
    PROV__PW_INCOMPLETE = 300,
    PROV__PW_CARD_IGNORED = 301,
    PROV__PW_SCF_UNCONVERGED = 400,
    PROV__PW_IONS_UNCONVERGED = 401,
    PROV__PW_PRESSURE_REMAINS = 402
};

#endif
