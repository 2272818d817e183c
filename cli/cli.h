/* Gathers the headers of the command's modules, for the files that do not name them one by one. */
#ifndef CLI_H
#define CLI_H

#include "command.h"
#include "filter.h"
#include "help.h"
#include "nodes.h"
#include "offer.h"
#include "options.h"
#include "parse.h"
#include "require.h"
#include "store.h"

#endif
