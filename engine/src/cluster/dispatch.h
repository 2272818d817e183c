/* Giving jobs to their scheduler. Those with equal options go up together, and into bundles.
 *
 * A runner may die at any point, and another must be able to carry on:
 * 1. A job's bundle is recorded, and synced, before it is submitted. A scheduler submits from a
 *    folder at most once, so that step can be repeated after any crash, by any runner that has a
 *    job in the bundle.
 * 2. A job leaves its bundle only once that has ended, or has been refused for good.
 * 3. Once a job is uploaded, a failure to reach the computer leaves its node unfinished. */
#ifndef PROV__CLUSTER_DISPATCH_H
#define PROV__CLUSTER_DISPATCH_H

#include "cluster/submission.h"

/* For an enlisted submission that has no job yet. Submits at most one bundle of those that are
 * like it, which need not hold this one. What goes wrong with a job becomes its `failure`. */
int prov__dispatch(prov__submission *submission);

#endif
