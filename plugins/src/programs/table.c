/* All that prov knows of particular programs. known_programs.h says what each fact means. */
#include "known_programs.h"

#include "programs/options.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool has_p_alone(const prov__invocation *invocation)
{
    return prov__options_fit(invocation, (prov__option_rule){.allowed = "p", .required = 'p'});
}

static bool has_f_alone(const prov__invocation *invocation)
{
    return prov__options_fit(invocation, (prov__option_rule){.allowed = "f", .required = 'f'});
}

static bool has_at_most_f(const prov__invocation *invocation)
{
    return prov__options_fit(invocation, (prov__option_rule){.allowed = "f"});
}

const prov__known_fact prov__known_programs[] = {
    /* ---- Shells ---- */
    {
        .fact = PROV__FACT_SHELL,
        .programs = LIST("sh", "bash", "dash", "zsh", "ksh"),
    },
    {
        .fact = PROV__FACT_CHANGES_FOLDER,
        .subjects = LIST("cd", "pushd"),
    },
    {
        /* Its variable `path` is another name for PATH. */
        .fact = PROV__FACT_HIDES_PROGRAM,
        .programs = LIST("zsh"),
        .subjects = LIST("*path*"),
    },

    /* ---- Launchers ---- */
    {
        /* Those of MPI and of schedulers. */
        .fact = PROV__FACT_LAUNCHER,
        .programs = LIST("mpirun*", "mpiexec*", "mpprun", "srun", "aprun", "jsrun", "ibrun",
                         "orterun", "prterun"),
    },
    {
        /* Those that set up, limit, repeat or measure a program. */
        .fact = PROV__FACT_LAUNCHER,
        .programs =
            LIST("env", "time", "timeout", "nice", "ionice", "nohup", "setsid", "stdbuf", "taskset",
                 "chrt", "numactl", "xargs", "parallel", "flock", "valgrind", "likwid-pin"),
    },
    {
        /* The options with which env, srun and mpirun choose a working folder. */
        .fact = PROV__FACT_CHANGES_FOLDER,
        .subjects = LIST("-C*", "--chdir*", "-wd*", "--wd*"),
    },
    {
        .fact = PROV__FACT_TAKES_COUNT,
        .subjects = LIST("-n", "-np", "--np", "--ntasks", "-N", "-P", "-j"),
    },
    {
        .fact = PROV__FACT_ADDS_ARGUMENTS,
        .programs = LIST("xargs", "parallel"),
    },
    {
        .fact = PROV__FACT_LAUNCHES_BY_SHELL,
        .programs = LIST("flock", "parallel"),
    },
    {
        /* These split a text into a command, or unset PATH. */
        .fact = PROV__FACT_HIDES_PROGRAM,
        .programs = LIST("env"),
        .subjects = LIST("-S*", "-v*", "--s*", "-", "-i*", "--ignore-e*", "*PATH"),
    },
    {
        /* These take the commands from a file, or give a search path. */
        .fact = PROV__FACT_HIDES_PROGRAM,
        .programs = LIST("mpirun*", "mpiexec*", "orterun", "prterun", "srun"),
        .subjects = LIST("--multi-prog", "-app", "--app", "-configfile", "-path", "--path"),
    },
    {
        .fact = PROV__FACT_RUNS_AFTER_OPTION,
        .programs = LIST("find"),
        .subjects = LIST("-exec", "-execdir", "-ok", "-okdir"),
        .text = "dir",
    },
    {
        .fact = PROV__FACT_FINDS_INTERPRETER,
        .programs = LIST("env"),
    },

    /* ---- File tools. Other options, such as -n and -u, make them act on what they find. ---- */
    {
        .fact = PROV__FACT_IGNORES_OLD_OUTPUT,
        .programs = LIST("mkdir"),
        .applies = has_p_alone,
    },
    {
        .fact = PROV__FACT_IGNORES_OLD_OUTPUT,
        .programs = LIST("rm"),
        .applies = has_f_alone,
    },
    {
        .fact = PROV__FACT_IGNORES_OLD_OUTPUT,
        .programs = LIST("cp", "mv"),
        .applies = has_at_most_f,
    },

    /* ---- Compilers, assemblers and linkers ---- */
    {
        .fact = PROV__FACT_IGNORES_OLD_OUTPUT,
        .programs =
            LIST("gcc", "gcc-#*", "g++", "g++-#*", "gfortran", "gfortran-#*", "clang", "clang-#*",
                 "cc1", "cc1plus", "f951", "as", "ld", "ld.*", "lld", "collect2"),
        .name_follows = "-linux-gnu-", /* as in x86_64-linux-gnu-gcc-12 */
    },

    /* ---- The runtimes of languages, which differ from one machine to the next ---- */
    {
        /* C, and the loader. */
        .fact = PROV__FACT_RUNTIME_LIBRARY,
        .subjects =
            LIST("libc.*", "libm.*", "libmvec.*", "libdl.*", "libpthread.*", "librt.*", "libutil.*",
                 "libresolv.*", "ld-linux*", "ld64.*", "libgcc_s.*", "libatomic.*"),
    },
    {
        /* C++. */
        .fact = PROV__FACT_RUNTIME_LIBRARY,
        .subjects = LIST("libstdc++.*", "libc++.*", "libc++abi.*"),
    },
    {
        /* GNU's and Intel's Fortran. */
        .fact = PROV__FACT_RUNTIME_LIBRARY,
        .subjects = LIST("libgfortran.*", "libquadmath.*", "libifcore.*", "libifcoremt.*",
                         "libifport.*", "libintlc.*"),
    },
    {
        /* OpenMP. */
        .fact = PROV__FACT_RUNTIME_LIBRARY,
        .subjects = LIST("libgomp.*", "libomp.*", "libiomp5.*"),
    },
    {
        /* The C library asks these for the names of users and hosts, and writes the system log. */
        .fact = PROV__FACT_HARMLESS_SOCKET,
        .subjects = LIST("*/nscd/*", "*/sss/pipes/*", "*/systemd/userdb/*", "*/dev/log*"),
    },

    /* ---- Python ---- */
    {
        /* All virtual environments share one executable, and differ in everything else. */
        .fact = PROV__FACT_ENVIRONMENT_MARKER,
        .programs = LIST("python*"),
        .text = "../pyvenv.cfg",
    },
    {
        .fact = PROV__FACT_LISTS_TO_IMPORT,
        .programs = LIST("python*"),
    },
    {
        .fact = PROV__FACT_CACHE_FOLDER,
        .text = "__pycache__",
    },
    {
        /* Python trusts a compiled module if its source has the same size, and changed within the
         * same second. So a traced run must not leave compiled modules behind. */
        .fact = PROV__FACT_TRACING_VARIABLE,
        .text = "PYTHONDONTWRITEBYTECODE=1",
    },

    /* ---- MPI. Its survey of the hardware tries the first ten X displays. ---- */
    {
        .fact = PROV__FACT_HARMLESS_SOCKET,
        .subjects = LIST("*/.X11-unix/*"),
    },
    {
        .fact = PROV__FACT_HARMLESS_PORT,
        .subjects = LIST("600#"),
    },

    /* ---- Quantum ESPRESSO ---- */
    {
        .fact = PROV__FACT_IGNORES_OWN_OUTPUT,
        .programs = LIST("pw.x"),
    },

    {.fact = PROV__FACT_END},
};
