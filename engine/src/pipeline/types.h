/* A pipeline in memory, which does not change once it is loaded. All paths here are absolute.
 *
 * A rule is one entry under "steps" in the file. It gives one step, or one for each point of its
 * sweep. A product is a path that a step declares as an output.
 *
 *     read/   turns the file into steps
 *     plan/   works out what each step makes and takes, and so their order
 *     run/    finds the steps that have work to do, and does it
 *
 * Each of these folders uses only those above it. */
#ifndef PROV__PIPELINE_TYPES_H
#define PROV__PIPELINE_TYPES_H

#include <prov/json.h>
#include <prov/pipeline.h>

#include "base/strings.h"
#include "db/db.h"

typedef struct prov__step {
    char *name;       /* such as "energy[a=3.55]" */
    const char *rule; /* "energy" */
    json_t *keys;     /* with the values filled in, and what all steps share */
    json_t *values;   /* those that it used, as text */
    char *folder;
    prov__ids before; /* the indexes of the steps that it needs */
    prov__ids after;  /* and of those that need it */
    bool gathers;     /* a glob or folder among its inputs takes the outputs of other steps */
} prov__step;

typedef struct prov__product {
    char *path;
    size_t step;    /* the index of the step that makes it */
    bool is_folder; /* it is declared as one */
} prov__product;

struct prov_pipeline {
    char *path;
    char *folder;
    char *text; /* with blanks for its comments */
    json_t *document;
    json_t *values; /* the defaults, overridden by the configuration and the caller */
    json_t *rules;  /* which steps each rule gave: see read/rules.h */
    struct {
        prov__step *items;
        size_t count, capacity;
    } steps;
    struct {
        prov__product *items; /* sorted by path */
        size_t count, capacity;
    } products;
    prov__ids order; /* the indexes of the steps, each after those that it needs */
    bool has_empty_sweep;
    prov__strings warnings;
};

#endif
