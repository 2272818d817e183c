/* What the steps make: one sorted list of all their outputs, in which none lies within another. */
#ifndef PROV__PIPELINE_PLAN_PRODUCTS_H
#define PROV__PIPELINE_PLAN_PRODUCTS_H

#include "pipeline/types.h"

/* Fills the pipeline's list. Fails if two steps make the same path. */
int prov__products_list(prov_pipeline *pipeline);

/* Sorts a list that was filled otherwise. */
void prov__products_sort(prov_pipeline *pipeline);

/* The index of the first product that sorts at or after `path`. Those that lie within `path` follow
 * one another from there. */
size_t prov__products_seek(const prov_pipeline *pipeline, const char *path);

/* The product at or above a path, or NULL. */
const prov__product *prov__product_covering(const prov_pipeline *pipeline, const char *path);

/* Whether there is a product at or below a path. */
bool prov__holds_product(const prov_pipeline *pipeline, const char *folder);

#endif
