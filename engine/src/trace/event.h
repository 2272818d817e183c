/* What the tracer writes to its log. It sees each system call before it takes effect, so every
 * event carries the state that its path had until then. Paths are absolute and free of links. */
#ifndef PROV__TRACE_EVENT_H
#define PROV__TRACE_EVENT_H

#include "store/stat_cache.h"

typedef enum prov__event_kind {
    PROV__LOOKED,   /* asked whether it exists, or what it is */
    PROV__READ_IT,  /* opened for reading, executed, or renamed away */
    PROV__REPLACED, /* written from nothing, made or removed */
    PROV__AMENDED,  /* written in a way that keeps part of what was there */
    PROV__GRAFTED,  /* a whole folder was renamed to here; the text is where from */
    PROV__LISTED,
    PROV__NAMED,   /* a name in the folder that was listed last */
    PROV__REREAD,  /* the file whose event had this `watch` was read after all */
    PROV__NETWORK, /* the path is an address */
    PROV__UNSEEN   /* the path says what could not be followed */
} prov__event_kind;

/* How much a look at a path can matter, if the run goes on to write that path. Strictest last. */
typedef enum prov__manner {
    PROV__INDIFFERENT, /* a tool that makes the same file whether or not one was there */
    PROV__FRESH_START, /* a program that does not mind finding what it wrote last time */
    PROV__STRICT
} prov__manner;

typedef struct prov__event {
    prov__stamp stamp;             /* its mode is 0 if there was nothing */
    prov__digest digest;           /* of a file that is about to be lost, if `digested` */
    uint16_t path_size, text_size; /* these follow, each with its NUL; for a link, its target */
    int32_t watch;
    uint8_t kind, manner, digested, absolute;
} prov__event;

#endif
