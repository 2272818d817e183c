/* What the tracer writes to its log, and the analysis reads from it.
 *
 * The tracer sees each system call before it takes effect, so every event carries the state that
 * its path had until then. Paths are absolute and free of links. */
#ifndef PROV__TRACE_EVENT_H
#define PROV__TRACE_EVENT_H

#include "store/stat_cache.h"

typedef enum prov__event_kind {
    /* The run looked at the path: it asked whether something is there, or what it is. */
    PROV__EVENT_LOOKED,
    /* It opened the file for reading, executed it, linked to it, or renamed it away. */
    PROV__EVENT_READ,
    /* It wrote the path from nothing, made it or removed it. */
    PROV__EVENT_REPLACED,
    /* It wrote the file in a way that keeps part of what was there. */
    PROV__EVENT_AMENDED,
    /* It renamed a whole folder to the path. The text is where from. */
    PROV__EVENT_FOLDER_ARRIVED,
    /* It listed the folder. */
    PROV__EVENT_LISTED,
    /* The path is only a name, and is in the folder that was listed last. */
    PROV__EVENT_LISTED_NAME,
    /* The file that was replaced under this `watch` was read from as well. There is no path. */
    PROV__EVENT_WATCH_FIRED,
    /* It talked to something outside itself. The path is the address. */
    PROV__EVENT_NETWORK,
    /* It did something that cannot be followed. The path says what, in words. */
    PROV__EVENT_UNSEEN
} prov__event_kind;

/* How much it matters what a look found, if the run goes on to write that path. Any program may act
 * on finding its output already there, so only known programs get a policy other than the strict
 * one. The strictest comes last. */
typedef enum prov__probe_policy {
    PROV__PROBE_IGNORED,         /* the program writes the same whatever was there */
    PROV__PROBE_BEFORE_OR_AFTER, /* it does not mind finding what it wrote last time */
    PROV__PROBE_STRICT
} prov__probe_policy;

/* In the log, the path and the text follow each event, each with its NUL. Unless the kind says
 * otherwise, the text is the target of a link, or empty. */
typedef struct prov__event {
    prov__stamp stamp;   /* its mode is 0 if there was nothing */
    prov__digest digest; /* of a file that is about to be overwritten, if `digested` */
    uint16_t path_size;
    uint16_t text_size;
    int32_t watch;  /* positive if the file is watched for reads */
    uint8_t kind;   /* a prov__event_kind */
    uint8_t policy; /* a prov__probe_policy */
    bool digested;
    bool named_absolutely; /* the program gave the path from the root */
} prov__event;

#endif
