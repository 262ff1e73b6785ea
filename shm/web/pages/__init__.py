"""The dashboard's pages."""

from fastapi import APIRouter

ROUTERS: tuple[APIRouter, ...] = ()
