/* Replacing each {{NAME}} in a text of a step by its value. In a shell line, the value is quoted so
 * that it stays one word of plain text, whatever quotes surround the placeholder. */
#ifndef PROV__PIPELINE_READ_PLACEHOLDERS_H
#define PROV__PIPELINE_READ_PLACEHOLDERS_H

#include "pipeline/types.h"

/* The texts under one key of a step. */
typedef struct prov__filling {
    const prov_pipeline *pipeline;
    prov__step *step;   /* each value of the pipeline that is used is added to its values */
    const json_t *rule; /* the step as the document has it */
    bool is_command;    /* the key is "run", where secrets and unkeyed values may be named */
    bool is_shell;      /* the texts are shell lines */
} prov__filling;

/* Gives a string, a number or a boolean as a string, with its placeholders replaced. */
int prov__fill_text(json_t **out, const prov__filling *filling, const json_t *given);

/* Does the same, and appends the result to `list`. Outside shell lines, an item that is nothing but
 * the placeholder of a list stands for all the items of that list. */
int prov__fill_item(json_t *list, const prov__filling *filling, const json_t *item);

#endif
