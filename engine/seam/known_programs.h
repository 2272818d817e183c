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
    /* It may look at a path before it writes there, but writes the same whatever it found. */
    PROV__FACT_IGNORES_OLD_OUTPUT,
    /* It gives the same results whether or not it finds the files that it wrote last time, unless
     * it really reads from them. */
    PROV__FACT_IGNORES_OWN_OUTPUT,
    /* When it looks at a folder twice and then lists it, it is searching for modules. The files
     * that the run itself writes to that folder make no difference to the search. */
    PROV__FACT_LISTS_TO_IMPORT,

    /* ---- Facts that are applied to every program, and so have no `programs` ---- */

    /* After a word among the `subjects`, a command may be in another folder. */
    PROV__FACT_CHANGES_FOLDER,
    /* A launcher's option among the `subjects` is followed by a number, and not by a program. */
    PROV__FACT_TAKES_COUNT,
    /* The libraries among the `subjects` are a language's runtime, and no part of an identity. */
    PROV__FACT_RUNTIME_LIBRARY,
    /* A folder with the name `text` holds only what is derived from files that are traced. */
    PROV__FACT_CACHE_FOLDER,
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
} prov__invocation;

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

    /* What the fact is about. Each kind of fact says which of these it uses. */
    const char *const *subjects;
    const char *text;
} prov__known_fact;

extern const prov__known_fact prov__known_programs[];

#endif
