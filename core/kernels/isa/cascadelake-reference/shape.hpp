#pragma once

#include "isa/cascadelake/shape.hpp"
