// The whole public API.
#pragma once

#include "unweave/analyze.hpp"
#include "unweave/audio.hpp"
#include "unweave/corpus.hpp"
#include "unweave/devices.hpp"
#include "unweave/diagnostics.hpp"
#include "unweave/dictionary.hpp"
#include "unweave/engine.hpp"
#include "unweave/error.hpp"
#include "unweave/evaluate.hpp"
#include "unweave/factorize.hpp"
#include "unweave/learn.hpp"
#include "unweave/mix.hpp"
#include "unweave/settings.hpp"
#include "unweave/spectrum.hpp"
#include "unweave/turns.hpp"
