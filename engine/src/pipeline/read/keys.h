/* The keys of a pipeline, and what each takes. engine/prov.schema.json says the same to editors. */
#ifndef PROV__PIPELINE_READ_KEYS_H
#define PROV__PIPELINE_READ_KEYS_H

#include "pipeline/types.h"

/* Checks the names and types of all keys in the document. */
int prov__keys_check(const prov_pipeline *pipeline);

#endif
