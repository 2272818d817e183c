/* All that prov knows of particular programs. known_programs.h says what each fact means. */
#include "known_programs.h"

#include <string.h>

#include "programs/espresso.h"
#include "programs/options.h"
#include "programs/python.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool has_p_alone(const prov__invocation *invocation)
{
    return prov__options_fit(invocation, (prov__option_rule){.allowed = "p", .required = 'p'});
}

static bool has_f_alone(const prov__invocation *invocation)
{
    return prov__options_fit(invocation, (prov__option_rule){.allowed = "f", .required = 'f'});
}

static bool is_plain_destination(const prov__invocation *invocation)
{
    return prov__options_fit(invocation, (prov__option_rule){.allowed = "f"}) &&
           prov__subject_is_destination(invocation);
}

static bool is_compilers_output(const prov__invocation *invocation)
{
    return prov__subject_follows_option(invocation, "-o", "a.out");
}

static bool is_systems_temporary_folder(const prov__invocation *invocation)
{
    return strcmp(invocation->subject, "/tmp") == 0 || strcmp(invocation->subject, "/dev/shm") == 0;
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

    {
        .fact = PROV__FACT_READS_VARIABLES,
        .programs = LIST("env"),
        .applies = prov__runs_no_program,
        .subjects = LIST("*"),
    },
    {
        .fact = PROV__FACT_READS_VARIABLES,
        .programs = LIST("printenv"),
        .applies = prov__runs_no_program,
        .subjects = LIST("*"),
    },

    /* ---- The system ---- */
    {.fact = PROV__FACT_PROGRAM_PATH, .text = "PATH"},
    {.fact = PROV__FACT_LIBRARY_PATH, .text = "LD_LIBRARY_PATH"},
    {
        /* The loader's cache, locales, time zones, and the name service. */
        .fact = PROV__FACT_SYSTEM_FILE,
        .subjects =
            LIST("/etc/ld.so.*", "/usr/lib/locale*", "/usr/share/locale*", "/etc/locale.alias",
                 "/usr/lib*/gconv/*", "/etc/localtime", "/etc/timezone", "/usr/share/zoneinfo*",
                 "/etc/passwd", "/etc/group", "/etc/nsswitch.conf", "/etc/hosts", "/etc/host.conf",
                 "/etc/resolv.conf", "/etc/gai.conf", "/etc/hostname", "/usr/lib*/libnss_*",
                 "/lib*/libnss_*", "/var/lib/sss/mc/*"),
    },
    {
        .fact = PROV__FACT_MADE_ON_FIRST_USE,
        .subjects = LIST(".cache", ".config", ".local", ".local/share"),
    },
    {
        /* The files of prov itself, semaphores, the system's services, and the list of fonts. */
        .fact = PROV__FACT_RUN_TIME_PATH,
        .subjects =
            LIST("*/.config/prov", "*/.config/prov/*", "/tmp/.prov-*", "/dev/shm/sem.*",
                 "/run/nscd*", "/run/systemd/*", "*/.cache/fontconfig*", "/var/cache/fontconfig*"),
    },
    {
        .fact = PROV__FACT_CACHE_PATH,
        .subjects = LIST("*/.cache/*", "*/.nv", "*/.nv/*", "*/.ccache", "*/.ccache/*",
                         "/run/user/*", "/var/cache/*"),
    },
    {
        /* The terminal. */
        .fact = PROV__FACT_INCIDENTAL_VARIABLE,
        .subjects =
            LIST("TERM", "TERM_*", "TERMCAP", "COLORTERM", "COLORFGBG", "COLUMNS", "LINES",
                 "LS_COLORS", "PS#", "PROMPT_COMMAND", "TMUX", "TMUX_*", "STY", "WINDOW",
                 "WINDOWID", "DISPLAY", "WAYLAND_DISPLAY", "XAUTHORITY", "GPG_TTY", "VTE_VERSION",
                 "PAGER", "LESS", "LESSOPEN", "LESSCLOSE", "EDITOR", "VISUAL"),
    },
    {
        /* The login. Paths in the home folder and the temporary one count by what is there. */
        .fact = PROV__FACT_INCIDENTAL_VARIABLE,
        .subjects =
            LIST("HOME", "TMPDIR", "USER", "USERNAME", "LOGNAME", "MAIL", "SHELL", "SHLVL", "_",
                 "PWD", "OLDPWD", "HOST", "HOSTNAME", "HISTSIZE", "HISTFILE", "HISTCONTROL",
                 "MOTD_SHOWN", "SSH_AUTH_SOCK", "SSH_AGENT_PID", "SSH_CLIENT", "SSH_CONNECTION",
                 "SSH_TTY", "SUDO_*", "KRB5CCNAME", "XDG_SESSION_*", "XDG_RUNTIME_DIR", "XDG_SEAT",
                 "XDG_VTNR", "DBUS_SESSION_BUS_ADDRESS", "SESSION_MANAGER"),
    },
    {
        /* The locale is in the key, and prov's own variables are for prov. */
        .fact = PROV__FACT_INCIDENTAL_VARIABLE,
        .subjects = LIST("LANG", "LC_*", "PROV_STORE", "PROV_OUTER_RUNS"),
    },
    {
        /* A job's number, and where and when it happens to run. The task of an array counts. */
        .fact = PROV__FACT_INCIDENTAL_VARIABLE,
        .subjects = LIST("SLURM_JOB_ID", "SLURM_JOBID", "SLURM_ARRAY_JOB_ID", "SLURM_STEP_ID",
                         "SLURM_STEPID", "SLURM_JOB_NAME", "SLURM_JOB_UID", "SLURM_JOB_GID",
                         "SLURM_JOB_USER", "SLURM_JOB_START_TIME", "SLURM_JOB_END_TIME",
                         "SLURM_TASK_PID", "SLURM_SUBMIT_*", "SLURM_NODELIST", "SLURM_JOB_NODELIST",
                         "SLURM_STEP_NODELIST", "SLURM_TOPOLOGY_ADDR", "SLURMD_NODENAME",
                         "PBS_JOBID", "PBS_JOBCOOKIE", "PBS_NODEFILE", "LSB_JOBID", "JOB_ID"),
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
        .applies = is_plain_destination,
    },

    /* ---- Compilers, assemblers and linkers ---- */
    {
        .fact = PROV__FACT_IGNORES_OLD_OUTPUT,
        .programs =
            LIST("gcc", "gcc-#*", "g++", "g++-#*", "gfortran", "gfortran-#*", "clang", "clang-#*",
                 "cc1", "cc1plus", "f951", "as", "ld", "ld.*", "lld", "collect2"),
        .name_follows = "-linux-gnu-", /* as in x86_64-linux-gnu-gcc-12 */
        .applies = is_compilers_output,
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
        /* Nobody gives a library of their own one of these names. */
        .fact = PROV__FACT_RUNTIME_SONAME,
        .subjects = LIST("libc.so.6", "libm.so.6", "ld-linux*.so.#", "ld64.so.#", "libgcc_s.so.1",
                         "libstdc++.so.#", "libc++.so.1", "libc++abi.so.1", "libgfortran.so.#",
                         "libquadmath.so.0", "libifcore.so.5", "libifcoremt.so.5", "libifport.so.5",
                         "libintlc.so.5", "libgomp.so.1", "libomp.so.5", "libiomp5.so"),
    },
    {
        /* But anybody may build a libutil.so.1, so the rest are known by their company. */
        .fact = PROV__FACT_RUNTIME_SONAME,
        .subjects = LIST("libmvec.so.1", "libdl.so.2", "libpthread.so.0", "librt.so.1",
                         "libutil.so.1", "libresolv.so.2"),
        .text = "libc.so.6",
    },
    {
        .fact = PROV__FACT_RUNTIME_SONAME,
        .subjects = LIST("libatomic.so.1"),
        .text = "libgcc_s.so.1",
    },
    {
        /* LLVM installs its OpenMP under Intel's name too. */
        .fact = PROV__FACT_RUNTIME_SONAME,
        .subjects = LIST("libomp.so"),
        .text = "libiomp5.so",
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
    {.fact = PROV__FACT_MODULE_PATH, .text = "PYTHONPATH"},
    {.fact = PROV__FACT_COMPILED_FOLDER, .text = "__pycache__"},
    {.fact = PROV__FACT_MODULE_FILE, .subjects = LIST("*.py", "*.pyc", "*.so"), .text = ".py"},
    {.fact = PROV__FACT_PACKAGE_FILE, .subjects = LIST("__init__.*"), .text = "__init__.py"},
    {
        .fact = PROV__FACT_SOURCE_FILE,
        .subjects = LIST("*.py", "*.ipynb"),
        .each_import = prov__python_each_import,
    },
    {
        .fact = PROV__FACT_INSTALLED_MODULES,
        .subjects = LIST("*/lib/python#*", "*/lib64/python#*", "*/site-packages*"),
    },
    {
        .fact = PROV__FACT_MODULE_METADATA,
        .subjects = LIST("*.dist-info", "*.egg-info", "*.egg", "*.egg-link", "*.pth"),
    },
    {.fact = PROV__FACT_STANDARD_MODULES, .subjects = LIST("python#.#*", "python#*.zip")},
    {.fact = PROV__FACT_PACKED_CODE, .subjects = LIST("*.pyz", "*.egg", "*.whl", "*.jar")},
    {
        /* Whether compiled modules are written changes no result. */
        .fact = PROV__FACT_INCIDENTAL_VARIABLE,
        .subjects = LIST("PYTHONDONTWRITEBYTECODE"),
    },
    {
        .fact = PROV__FACT_MADE_ON_FIRST_USE,
        .subjects = LIST(".config/matplotlib", ".local/share/jupyter", ".jupyter"),
    },
    {
        /* Matplotlib's list of fonts, and the sessions of notebooks. */
        .fact = PROV__FACT_RUN_TIME_PATH,
        .subjects =
            LIST("*/.cache/matplotlib", "*/.cache/matplotlib/*", "*/jupyter/runtime",
                 "*/jupyter/runtime/*", "*/.jupyter/migrated", "*/profile_default/history.sqlite*"),
    },
    {
        /* Python trusts a compiled module if its source has the same size, and changed within the
         * same second. So a traced run must not leave compiled modules behind. */
        .fact = PROV__FACT_TRACING_VARIABLE,
        .text = "PYTHONDONTWRITEBYTECODE=1",
    },

    /* ---- R, which keeps its own packages compressed ---- */
    {.fact = PROV__FACT_READS_VARIABLES, .programs = LIST("R"), .subjects = LIST("R_*", "_R_*")},

    /* ---- MPI. Its survey of the hardware tries the first ten X displays. ---- */
    {
        .fact = PROV__FACT_HARMLESS_SOCKET,
        .subjects = LIST("*/.X11-unix/*"),
    },
    {
        .fact = PROV__FACT_HARMLESS_PORT,
        .subjects = LIST("600#"),
    },

    {
        /* The folder that all of a user's Open MPI jobs share, and their shared memory. */
        .fact = PROV__FACT_RUN_TIME_PATH,
        .subjects = LIST("*/ompi.*.#*", "/dev/shm/vader_segment.*", "/dev/shm/open_mpi.*"),
    },
    {
        .fact = PROV__FACT_LISTS_FOR_ITSELF,
        .programs = LIST("orterun", "orted", "prterun", "prted"),
        .applies = is_systems_temporary_folder,
    },

    /* ---- Quantum ESPRESSO ---- */
    {
        .fact = PROV__FACT_IGNORES_OLD_OUTPUT,
        .programs = LIST("pw.x"),
        .judge_input = prov__espresso_judge_input,
    },

    {.fact = PROV__FACT_END},
};
