#pragma once

#include "isa/avx512/shape.hpp"
