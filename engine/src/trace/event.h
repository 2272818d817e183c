/* What the tracer writes to its log, and the analysis reads from it.
 *
 * The tracer sees each system call before it takes effect, so every event carries the state that
 * its path had until then. Paths are absolute and free of links. */
#ifndef PROV__TRACE_EVENT_H
#define PROV__TRACE_EVENT_H

#include <sys/types.h>

#include "store/stat_cache.h"

typedef enum prov__event_kind {
    /* ---- On a path ---- */

    /* The run looked at the path: it asked whether something is there, or what it is. */
    PROV__EVENT_LOOKED,
    /* It opened the file for reading, executed it, mapped it, linked to it, or renamed it away. */
    PROV__EVENT_READ,
    /* It gave the file another name, which changes its stamp and not its bytes. */
    PROV__EVENT_LINKED,
    /* It wrote the path from nothing, made it or removed it. */
    PROV__EVENT_REPLACED,
    /* Likewise, by a call that only removes a file. */
    PROV__EVENT_UNLINKED,
    /* It changed the file in a way that keeps what was there, such as its mode. */
    PROV__EVENT_AMENDED,
    /* It opened the file to write, without emptying it. Reads are watched for under `watch`. */
    PROV__EVENT_OPENED_IN_PLACE,
    /* It opened the file only to add to its end. */
    PROV__EVENT_APPENDED,
    /* It cut off the end of a file that it had opened in place. */
    PROV__EVENT_SHORTENED,
    /* It renamed a whole folder to the path. The text is where from. */
    PROV__EVENT_FOLDER_ARRIVED,
    /* It asked for the path's extended attributes. */
    PROV__EVENT_ATTRIBUTES_READ,

    /* ---- Listings ---- */

    /* It listed the folder. */
    PROV__EVENT_LISTED,
    /* The path is only a name, and is in the folder that was listed last. */
    PROV__EVENT_LISTED_NAME,
    /* It listed the folder again, and the names differed in a way that its own writes do not explain. */
    PROV__EVENT_LISTED_OTHER_NAMES,
    /* A task that may be importing modules listed the folder, after `looks` looks at it. */
    PROV__EVENT_IMPORTER_LISTED,
    /* The first path that this task used after that. */
    PROV__EVENT_IMPORTER_WENT_ON,
    /* It has often looked at two folders in turn, and then at the standard modules. */
    PROV__EVENT_IMPORTER_PASSED,
    /* It looked for the compiled form of a module, and so was loading that. */
    PROV__EVENT_IMPORTER_LOADED,

    /* ---- The rest ---- */

    /* The file that was opened in place under this `watch` was read from. There is no path. */
    PROV__EVENT_WATCH_FIRED,
    /* It replaced the file at the path through a descriptor that can read it too. */
    PROV__EVENT_MAY_READ_BACK,
    /* It talked to something outside itself. The path is the address. */
    PROV__EVENT_NETWORK,
    /* It did something that cannot be followed. The path says what, in words. */
    PROV__EVENT_UNSEEN,
    /* It did something that was seen, and that a hit could not repeat. Likewise. */
    PROV__EVENT_UNREPEATABLE,
    /* It reads the variables that match a pattern, which is the path, without naming them. */
    PROV__EVENT_READS_VARIABLES,
    /* A program's input showed that it starts from nothing, or that it builds on older files. */
    PROV__EVENT_STARTS_AFRESH,
    PROV__EVENT_CONTINUES
} prov__event_kind;

/* How much it matters what a look found, if the run goes on to write that path. Any program may act
 * on finding its output already there, so only known programs are excused. The strictest is last. */
typedef enum prov__probe_policy {
    PROV__PROBE_FOLDER_NEEDED,     /* no look at all: the run wrote inside this folder */
    PROV__PROBE_EXCUSED,           /* the program writes the same whatever was there */
    PROV__PROBE_EXCUSED_IF_AFRESH, /* so it does, if its input says that it starts from nothing */
    PROV__PROBE_STRICT
} prov__probe_policy;

/* The kinds of thing that a write might have found at its path, as bits. Those that are "alike" to
 * a write are the ones with which it would have left the same, and told the program the same. */
enum {
    PROV__KIND_ABSENT = 1,
    PROV__KIND_FILE = 2, /* without the execute bit */
    PROV__KIND_EXECUTABLE = 4,
    PROV__KIND_FOLDER = 8,
    PROV__KIND_LINK = 16
};
typedef uint8_t prov__kinds;

/* How the run got to a path. That decides which file a copy of the project would use. */
typedef struct prov__route {
    bool absolute; /* from the root */
    bool relative; /* from inside the project */
    /* For a relative route: the length of the highest folder on it, which begins the path. */
    uint16_t top_length;
} prov__route;

/* In the log, the path and the text follow each event, each with its NUL. Unless the kind says
 * otherwise, the text is the target of a link, or empty. */
typedef struct prov__event {
    prov__stamp stamp;   /* its mode is 0 if there was nothing */
    prov__digest digest; /* of a file that is about to be overwritten, if `digested` */
    prov__route route;
    uint16_t path_size;
    uint16_t text_size;
    int32_t watch; /* positive if the file is watched for reads */
    pid_t task;    /* of an importer */
    uint8_t looks;
    uint8_t kind;      /* a prov__event_kind */
    uint8_t policy;    /* a prov__probe_policy */
    prov__kinds alike; /* for a write */
    bool digested;
    bool shown; /* other runs could see that this one writes the path */
} prov__event;

#endif
