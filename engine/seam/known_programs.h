/* The form of the table of what is known of particular programs.
 *
 * The engine names no program: it asks this table, which plugins/src/programs/ defines. Both layers
 * see this header. It is not installed, and is no part of the public interface.
 *
 * An entry states one fact. It says which programs the fact is true of, and what the fact is about.
 * Most facts let prov disregard something, so an entry that is too wide causes stale results. */
#ifndef PROV__KNOWN_PROGRAMS_H
#define PROV__KNOWN_PROGRAMS_H

#include <stdbool.h>
#include <stddef.h>

typedef enum prov__fact {
    PROV__FACT_END, /* ends the table */

    /* ---- Facts about the `programs` of the entry ---- */

    /* It runs another program that is named among its arguments. */
    PROV__FACT_LAUNCHER,
    /* It runs the argument that follows -c as a line of POSIX shell. */
    PROV__FACT_SHELL,
    /* This launcher adds what it reads to the arguments of the program. */
    PROV__FACT_ADDS_ARGUMENTS,
    /* This launcher may have a shell run any of its arguments. */
    PROV__FACT_LAUNCHES_BY_SHELL,
    /* With an argument among the `subjects`, this launcher or shell may run a program that no
     * argument names, or look for one elsewhere than on PATH. */
    PROV__FACT_HIDES_PROGRAM,
    /* It runs the command that follows each option among the `subjects`: in another folder, if the
     * option has `text` in it. */
    PROV__FACT_RUNS_AFTER_OPTION,
    /* On a #! line it stands before the real interpreter, which it finds on PATH. */
    PROV__FACT_FINDS_INTERPRETER,
    /* If the file `text` exists, relative to the program's folder, then the folder that holds that
     * file is an environment of packages, and is part of the program's identity. */
    PROV__FACT_ENVIRONMENT_MARKER,
    /* It may look at the invocation's `subject` before it writes there, but writes the same whatever
     * it found. With `judge_input`, that holds only if its input says that it starts afresh. */
    PROV__FACT_IGNORES_OLD_OUTPUT,
    /* It lists folders when it searches for modules. trace/analysis/imports.h has the rule. */
    PROV__FACT_LISTS_TO_IMPORT,
    /* It lists the folder `subject` only to find its own run-time files. */
    PROV__FACT_LISTS_FOR_ITSELF,
    /* It reads the variables among the `subjects`, whose names are in no file that can be searched. */
    PROV__FACT_READS_VARIABLES,

    /* ---- Facts that are applied to every program, and so have no `programs` ---- */

    /* After a word among the `subjects`, a command may be in another folder. */
    PROV__FACT_CHANGES_FOLDER,
    /* A launcher's option among the `subjects` is followed by a number, and not by a program. */
    PROV__FACT_TAKES_COUNT,
    /* In the system's folders, the libraries among the `subjects` are a language's runtime, and no
     * part of an identity. */
    PROV__FACT_RUNTIME_LIBRARY,

    /* The `subjects` are such a runtime in any folder or, with a `text`, in any that also holds a
     * file of that name. */
    PROV__FACT_RUNTIME_SONAME,
    /* A folder with the name `text` holds the compiled forms of the modules beside it. */
    PROV__FACT_COMPILED_FOLDER,
    /* A file name among the `subjects` is that of a module's source or binary. With `text`, the
     * source of a compiled module has that ending in place of all its own endings. */
    PROV__FACT_MODULE_FILE,
    /* A compiled module with a name among the `subjects` is that of the folder that holds it.
     * `text` is the name of its source. */
    PROV__FACT_PACKAGE_FILE,
    /* A file name among the `subjects` is that of code whose imports `each_import` can find. */
    PROV__FACT_SOURCE_FILE,
    /* A path among the `subjects` is that of installed modules, and not of the user's own. */
    PROV__FACT_INSTALLED_MODULES,
    /* A name among the `subjects` describes modules, and so matters to a search for them. */
    PROV__FACT_MODULE_METADATA,
    /* A folder with a name among the `subjects` holds the standard modules. A search for a module
     * goes on to there from the folder of the script. */
    PROV__FACT_STANDARD_MODULES,
    /* A file name among the `subjects` is that of compressed code, which may name any variable. */
    PROV__FACT_PACKED_CODE,
    /* The variable `text` lists the folders in which programs, libraries or modules are found. */
    PROV__FACT_PROGRAM_PATH,
    PROV__FACT_LIBRARY_PATH,
    PROV__FACT_MODULE_PATH,
    /* A variable among the `subjects` describes only the terminal, the login or a job's number. */
    PROV__FACT_INCIDENTAL_VARIABLE,
    /* A path among the `subjects` is part of the system's set-up, which a watched run passes over. */
    PROV__FACT_SYSTEM_FILE,
    /* A path among the `subjects` is a program's run-time state, or is derived from files that
     * count. It never counts itself. */
    PROV__FACT_RUN_TIME_PATH,
    /* Programs make the folders among the `subjects`, below the home folder, when they first need
     * them. Whether one is there does not count. What is in it does. */
    PROV__FACT_MADE_ON_FIRST_USE,
    /* A path among the `subjects` is in a cache. A run that writes it has left no result there. */
    PROV__FACT_CACHE_PATH,
    /* A traced command needs the variable `text`, written as NAME=VALUE. */
    PROV__FACT_TRACING_VARIABLE,
    /* Talking to a local socket whose name is among the `subjects` is not use of the network. */
    PROV__FACT_HARMLESS_SOCKET,
    /* Nor is talking to a port of this machine whose number is among the `subjects`. */
    PROV__FACT_HARMLESS_PORT
} prov__fact;

/* One use of a program: all that an entry can be matched against. */
typedef struct prov__invocation {
    /* The executable of a running program; else the word that names the program. */
    const char *path;
    /* Copies the program's name and arguments to `out`, each followed by a NUL. Returns their size,
     * or 0 if they cannot be read or do not fit. NULL if the program is not running. */
    size_t (*read_arguments)(char *out, size_t capacity, const void *context);
    const void *context;
    /* The path that the program is using, for the facts that are about one. May be NULL. */
    const char *subject;
} prov__invocation;

typedef enum prov__input_verdict {
    PROV__NO_INPUT, /* the file is something else */
    PROV__INPUT_STARTS_AFRESH,
    PROV__INPUT_CONTINUES /* it may build on the files of an earlier run */
} prov__input_verdict;

/* Gets a name, which need not end with a NUL. An error stops the caller. */
typedef int prov__name_fn(const char *name, size_t length, void *context);

/* Lists hold patterns, and end with NULL. In a pattern, "*" is any text and "#" is one digit. */
typedef struct prov__known_fact {
    prov__fact fact;

    /* The file names of the programs. */
    const char *const *programs;
    /* If a file name has this in it, only what follows is matched. May be NULL. */
    const char *name_follows;
    /* A further condition, for a program whose name matches. May be NULL. The tracer calls it after
     * fork(), so it must not allocate or take a lock. */
    bool (*applies)(const prov__invocation *invocation);
    /* Gets the start of each file that the program opens. May be NULL. It too runs after fork(). */
    prov__input_verdict (*judge_input)(const char *text);
    /* Visits the names of the modules that some code imports. */
    int (*each_import)(const char *text, prov__name_fn *visit, void *context);

    /* What the fact is about. Each kind of fact says which of these it uses. */
    const char *const *subjects;
    const char *text;
} prov__known_fact;

extern const prov__known_fact prov__known_programs[];

#endif
