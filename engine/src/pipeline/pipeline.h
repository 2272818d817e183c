/* A pipeline in memory. All paths here are absolute. */
#ifndef PROV__PIPELINE_PIPELINE_H
#define PROV__PIPELINE_PIPELINE_H

#include <prov/pipeline.h>

#include "command/command.h"
#include "identity/memo.h"

typedef struct prov__step {
    char *name;       /* such as "energy[a=3.55]" */
    const char *rule; /* "energy" */
    json_t *keys;     /* with the values filled in, and what all steps share */
    json_t *values;   /* those that it used, as text */
    char *folder;
    prov__ids before, after; /* the steps that it needs, and that need it */
    bool gathers; /* a glob or folder among its inputs takes the outputs of other steps */
} prov__step;

typedef struct prov__product {
    char *path;
    size_t step;
    bool folder; /* it is declared as one */
} prov__product;

struct prov_pipeline {
    char *path, *folder;
    char *text; /* with blanks for its comments */
    json_t *document, *values;
    struct {
        prov__step *items;
        size_t count, capacity;
    } steps;
    struct {
        prov__product *items;
        size_t count, capacity;
    } products;    /* sorted by path */
    json_t *rules; /* each name's [first step, count] */
    prov__ids order;
    bool has_empty_sweep;
};

/* ---- document.c ---- */

int prov__document_read(prov_pipeline *pipeline, const char *path);
/* Fails with the file and the place of the key at `keys`, a list that ends with NULL. */
int prov__fail_at(const prov_pipeline *pipeline, int code, const char *const *keys,
                  const char *format, ...) PROV_PRINTF(4, 5);
#define PROV__AT(...) ((const char *const[]){__VA_ARGS__, NULL})
/* "; did you mean ...?" with the nearest key of `known`, or else the list of them. */
const char *prov__suggest(char out[256], const char *typed, const json_t *known);

/* ---- keys.c ---- */

/* Checks the names and types of all keys. */
int prov__keys_check(const prov_pipeline *pipeline);
/* Item number `index` of a key that takes one string or a list of them; NULL past the end. */
const char *prov__item(const json_t *value, size_t index);

/* ---- sweep.c ---- */

/* An array with an object of values, as text, for each point of a rule. */
int prov__sweep_points(json_t **out, const prov_pipeline *pipeline, const char *rule,
                       const json_t *each);
/* A string, number or boolean as a string; else NULL. */
json_t *prov__scalar_text(const json_t *value);
bool prov__is_value_name(const char *name);

/* ---- csv.c ---- */

/* Likewise for each row of a CSV file. */
int prov__csv_read(json_t **out, const char *path);

/* ---- order.c ---- */

int prov__pipeline_order(prov_pipeline *pipeline);

/* ---- products.c ---- */

int prov__products_list(prov_pipeline *pipeline);
/* Appends the steps whose products it takes, or that its `needs` names. */
int prov__step_find_needs(prov__ids *makers, const prov_pipeline *pipeline, prov__step *step);
/* The product at or above a path, or NULL. */
const prov__product *prov__product_covering(const prov_pipeline *pipeline, const char *path);
bool prov__holds_product(const prov_pipeline *pipeline, const char *folder);
/* Whether the step, as it is declared, takes what is at this path. With `named`, not through a glob
 * or a folder. */
bool prov__step_takes(const prov__step *step, const char *path, bool named);
/* Whether a glob among its inputs can select something below this folder. */
bool prov__step_looks_into(const prov__step *step, const char *folder);
/* Fails if an input neither exists nor is made by a step. */
int prov__step_check_inputs(const prov_pipeline *pipeline, const prov__step *step,
                            prov__core *core);

/* ---- step.c ---- */

/* A step during one make. */
typedef struct prov__progress {
    prov_step_state state; /* 0 until it is known */
    bool wanted, named;
    bool surveyed, reported;
    size_t unmet;       /* how many of the steps that it needs are not done */
    prov__tree dormant; /* its temporary files that are absent, as they would be */
    prov__ids outputs;  /* nodes */
} prov__progress;

typedef struct prov__make {
    const prov_pipeline *pipeline;
    prov_make_options options;
    prov__progress *progress; /* for each step */
    prov__memo memo;
    char *real_path; /* of the pipeline's file */
    int64_t done, total;
} prov__make;

/* Marks the steps that the options ask for. Clear even after a failure. */
int prov__make_begin(prov__make *make, const prov_pipeline *pipeline,
                     const prov_make_options *options);
void prov__make_clear(prov__make *make);
/* A handle like `first`, for another thread, with the callbacks of `options`. Close even after a
 * failure. */
int prov__make_open_store(prov_store **out, prov__make *make, const prov_store *first,
                          prov_store_options options);
const char *prov__step_computer(const prov__make *make, size_t index);
/* The step as a command, which takes the dormant files of those before it as given. */
int prov__step_command(prov_process **out, const prov__make *make, size_t index, prov_store *store);
/* 1 if nothing needs to be done for it; its progress then has its outputs and dormant files. */
int prov__step_is_current(prov__make *make, size_t index, prov_process *process);
/* Makes the folders that it runs and writes in. */
int prov__step_make_folders(const prov__step *step);
/* Why it has work to do, and whether that is only to restore its outputs. */
int prov__step_forecast(prov_step_state *state, char **message, const prov__make *make,
                        size_t index, prov_store *store);

/* ---- survey.c ---- */

/* Finds the wanted steps that are up to date, as are all that they need. Runs and writes nothing.
 */
int prov__survey(prov__make *make, prov_store *store);

/* ---- leftovers.c ---- */

/* 1 if the step would gather a file that this pipeline made and no longer makes. With `remove`,
 * these are removed instead. */
int prov__leftovers(const prov_pipeline *pipeline, const prov__step *step, prov_store *store,
                    bool remove);

/* ---- schedule.c ---- */

void prov__make_report(prov__make *make, size_t index, prov_step_state state, const char *message,
                       const prov_node *node);
/* Does the steps that the survey left, as calls of `workflow`. */
int prov__schedule(prov__make *make, prov_process *workflow);

#endif
